"""mclc validate: as mclc test, on the validation frames"""

from mclc.cli.commands.test import main

__all__ = ["main"]
