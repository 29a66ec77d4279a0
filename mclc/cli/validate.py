"""mclc validate"""

from collections.abc import Sequence

from mclc.cli import test


def main(argv: Sequence[str]) -> None:
    test.main(argv, "validate")
