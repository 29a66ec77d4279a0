"""mclc adapt"""

import shlex
from collections.abc import Sequence
from pathlib import Path

from mclc.cli.data import build_labels, data_options
from mclc.cli.output import add_output, claim
from mclc.datasets.splitting import lot
from mclc.errors import UserError, require
from mclc.pseudo.learned import Learned
from mclc.pseudo.learned.style import STEPS, adapt
from mclc.pseudo.learned.weights import load_network, save_network


def main(argv: Sequence[str]) -> None:
    options, parser = data_options("adapt", argv, labeller="Learned", data="Folder")
    add_output(parser, "The weights file to write.")
    parser.add_argument("--masks", type=int, default=20, help="Use at most this many training frames that have a mask.")
    parser.add_argument("--steps", type=int, default=STEPS, help="Steps of fine-tuning.")
    config = options.parse(parser, needed=["out"])
    labels, out = build_labels(options, config), Path(config.out)
    dataset, labeller, seed = labels.dataset, labels.labeller, labels.supervision.seed
    if not isinstance(labeller, Learned):
        raise UserError("only --data.labeller Learned can be adapted")
    require(config.masks > 0 and config.steps >= 20, "--masks must be 1 or more, and --steps 20 or more")
    claim([out], config.overwrite)
    dataset.fetch()
    dataset.check("train")
    masked = [id_ for id_ in dataset.ids("train") if id_ in dataset.layout.masks]
    require(
        masked, f"no training frame has a mask; put 5 to 20 in {dataset.layout.root / 'masks'}, named like their frames"
    )
    chosen = sorted(masked, key=lambda id_: lot("style", seed, id_))[: config.masks]
    print(f"Adapting to the masks of {len(chosen)} training frames (test frames are never used): {', '.join(chosen)}")
    pairs = ((pixels, dataset.true_mask(id_, pixels.shape)) for id_ in chosen for pixels in [dataset.frame(id_)])
    save_network(adapt(load_network(labeller.path), pairs, seed, config.steps), out)
    print(
        f"Next, add to label, fit or annotate: --data.labeller Learned --data.labeller.weights {shlex.quote(str(out))}"
    )
