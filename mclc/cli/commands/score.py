"""mclc score"""

from pathlib import Path

from mclc.api.scoring import score_masks
from mclc.config.arguments import Arguments
from mclc.config.options import Options
from mclc.errors import require
from mclc.reports.figures import table, write_report


def main(arguments: Arguments) -> None:
    """Print the figures, and write them if asked."""
    options = Options(arguments)
    parser = options.parser()
    parser.add_argument("predicted", type=str, nargs="?", help="Folder of predicted masks or probability maps.")
    parser.add_argument("true", type=str, nargs="?", help="Folder of true masks with the same names.")
    config = options.parse(parser)
    require(config.predicted and config.true, "give two folders: mclc score PREDICTED_DIR TRUE_DIR")
    figures = score_masks(Path(config.predicted), Path(config.true))
    print(table(figures))
    if config.report:
        write_report(Path(config.report), figures)
