"""mclc annotate"""

import shlex
import sys
import warnings
import webbrowser
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict

from mclc.annotate.session import Session
from mclc.cli.options import Options
from mclc.datasets.folder import Folder
from mclc.errors import DataWarning, import_extra, require
from mclc.pseudo import LABELLERS

ON_OFFER = ("Learned", "MCLC")


def main(argv: Sequence[str]) -> None:
    options = Options("annotate", argv, {"data.labeller": (LABELLERS, ON_OFFER[0])})
    parser = options.parser()
    parser.usage = "%(prog)s DIR [options]"
    parser.add_argument("folder", type=str, nargs="?", help="The folder of frames. Clicks are saved to its points.csv.")
    parser.add_argument("--port", type=int, default=8765, help="0 takes any free one.")
    parser.add_argument("--ckpt_path", type=str | None, help="A detector that proposes targets.")
    parser.add_argument("--browser", type=bool, default=True, help="Open the page, when run from a terminal.")
    parser.add_argument("--data.black_hot", type=bool, default=False, help="The frames show warm things dark.")
    parser.add_argument("--data.seed", type=int, default=0, help="Seed of the labeller.")
    options.add_choices(parser)
    config = options.parse(parser)
    require(config.folder, "give the folder of frames: mclc annotate DIR")
    import_extra("flask", "annotate")
    from mclc.annotate.server import HOST, listen

    chosen, name = options.build(config, "data.labeller"), config.data.labeller.name
    labellers = [chosen, *(LABELLERS[other]() for other in ON_OFFER if other != name)]
    session = Session(Folder(config.folder, black_hot=config.data.black_hot), labellers, config.data.seed)
    for problem in session.dataset.layout.problems + session.store.problems:
        warnings.warn(problem, DataWarning, stacklevel=1)
    if config.ckpt_path:
        from mclc.inference.predictor import load_detector

        session.detector = load_detector(config.ckpt_path, black_hot=config.data.black_hot or None)
    server = listen(session, config.port)
    session.warm_up()
    url = f"http://{HOST}:{server.port}/"
    print(
        f"Annotating {len(session.dataset.layout.images)} frames at {url}\n"
        f"Every change is saved to {session.store.path}. Ctrl+C stops.",
        flush=True,
    )
    if config.browser and sys.stdout.isatty():
        webbrowser.open(url)
    with suppress(KeyboardInterrupt):
        server.serve_forever()
    same = ["--data.labeller", name, *(["--data.black_hot", "true"] if config.data.black_hot else [])]
    same += [
        f"--data.labeller.{key}={value}"
        for key, value in asdict(chosen).items()
        if value != getattr(type(chosen), key, None)
    ]
    same += [f"--data.seed={config.data.seed}"] if config.data.seed else []
    print(f"\nNext: mclc fit --model ResUnet --data Folder {shlex.join(['--data.root', config.folder, *same])}")
