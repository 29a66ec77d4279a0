"""mclc annotate"""

import sys
import webbrowser
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from tempfile import TemporaryDirectory

from jsonargparse import Namespace

from mclc.annotate.session import Session
from mclc.config.arguments import Arguments
from mclc.config.options import Options
from mclc.datasets.folder import Folder
from mclc.errors import import_extra, require, warn
from mclc.pseudo import LABELLERS
from mclc.pseudo.labeller import Labeller
from mclc.wording import command, counted

ON_OFFER = ("Learned", "MCLC")


def main(arguments: Arguments) -> None:
    """Serve the page until Ctrl+C."""
    options = Options(arguments, {"data.labeller": ON_OFFER[0]})
    parser = options.parser()
    parser.add_argument("folder", type=str, nargs="?", help="The folder of frames. Clicks are saved to its points.csv.")
    parser.add_argument("--data.black_hot", type=bool, default=False, help="The frames show warm things dark.")
    parser.add_argument("--data.palette", type=str, default="auto", help="A false-colour palette, auto or none.")
    parser.add_argument("--data.ignore", type=str | None, default=None, help="A mask of what is to be ignored.")
    parser.add_argument("--data.motion", type=bool, default=True, help="Use the motion in a sequence.")
    parser.add_argument("--data.seed", type=int, default=0, help="Seed of the labeller.")
    config = options.parse(parser)
    require(config.folder, "give the folder of frames: mclc annotate DIR")
    import_extra("flask", "annotate")
    from mclc.annotate.server import HOST, listen

    chosen = options.build(config, "data.labeller")
    same_labels = _flags_for_fit(config, chosen)
    session = _open(config, chosen, same_labels)
    server = listen(session, config.port)
    session.warm_up()
    url = f"http://{HOST}:{server.port}/?token={session.token}"
    print(f"Annotating {counted(len(session.frames), 'frame')} at {url}")
    print(f"Every change is saved to {session.store.path}. Ctrl+C stops.", flush=True)
    with TemporaryDirectory() as private, suppress(KeyboardInterrupt):
        if config.browser and sys.stdout.isatty():
            # Other accounts can read a browser's arguments, so the token goes through a file.
            Path(private, "mclc.html").write_text(f'<meta http-equiv=refresh content="0;url={url}">')
            webbrowser.open(Path(private, "mclc.html").as_uri())
        server.serve_forever()
    session.close()
    print(f"\nNext: {command('mclc', 'fit', config.folder, *same_labels)}")


def _open(config: Namespace, chosen: Labeller, same_labels: list[str]) -> Session:
    dataset = Folder(
        config.folder, black_hot=config.data.black_hot, palette=config.data.palette, ignore=config.data.ignore
    )
    labellers = [chosen, *(LABELLERS[name]() for name in ON_OFFER if name != type(chosen).__name__)]
    detector = None
    if config.ckpt_path:
        from mclc.pipeline.network import load_detector

        detector = load_detector(config.ckpt_path, black_hot=config.data.black_hot or None)
    # A button must not upload anything, so its runs keep away from W&B.
    fit_arguments = [*same_labels, "--trainer.logger=false"]
    results = Path(config.results).expanduser() if config.results else None
    session = Session(dataset, labellers, config.data.seed, detector, fit_arguments, config.data.motion, results)
    unread = [f"{path}: {reason}" for path, reason in dataset.layout.passed_over.items() if "mask" not in reason]
    for problem in (*dataset.layout.problems, *session.store.problems, *unread[:5]):
        warn(problem)
    return session


def _flags_for_fit(config: Namespace, labeller: Labeller) -> list[str]:
    """Those with which training grows the very masks that the page shows."""
    kind = type(labeller)
    changed = {f"labeller.{key}": value for key, value in asdict(labeller).items() if value != getattr(kind, key, None)}
    defaults = {"black_hot": False, "palette": "auto", "ignore": None, "motion": True, "seed": 0}
    changed |= {key: config.data[key] for key, default in defaults.items() if config.data[key] != default}
    if kind.__name__ != ON_OFFER[0]:
        changed = {"labeller": kind.__name__} | changed
    flags = []
    for key, value in changed.items():
        flags += [f"--data.{key}", str(value).lower() if isinstance(value, bool) else str(value)]
    return flags
