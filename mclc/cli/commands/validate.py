"""mclc validate"""

from collections.abc import Sequence

from mclc.cli.commands import test


def main(argv: Sequence[str]) -> None:
    """As `mclc test`, on the validation frames."""
    test.main(argv, "validate")
