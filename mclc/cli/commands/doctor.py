"""mclc doctor"""

from functools import partial

from mclc.api.diagnosis import diagnose
from mclc.config.arguments import Arguments
from mclc.config.options import Options
from mclc.errors import raise_problems, require


def main(arguments: Arguments) -> None:
    """Print what a bug report needs."""
    options = Options(arguments)
    steps = options.parse(options.parser()).steps
    require(steps > 0, "--steps must be 1 or more")
    raise_problems("this installation", diagnose(steps, partial(print, flush=True)))
    print("\nNo problem found.")
