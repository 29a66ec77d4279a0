"""mclc fit"""

from mclc.api.training import train
from mclc.config.arguments import Arguments
from mclc.wording import command


def main(arguments: Arguments) -> None:
    """Train, resume or fine-tune."""
    run, has_trained = train(arguments)
    if has_trained:
        print(f"Run folder: {run.folder}\nNext: {command('mclc', 'test', '--ckpt_path', run.best)}")
