"""mclc test"""

from mclc.api.testing import evaluate
from mclc.config.arguments import Arguments
from mclc.wording import command


def main(arguments: Arguments) -> None:
    """Score a detector, and say what may follow."""
    if not (outcome := evaluate(arguments)):
        return
    report, run = outcome.report, outcome.run
    print(f"Run folder: {run.folder}\nEvery miss and false alarm: {outcome.page}")
    if report["checkpoint"]:
        threshold = ["--threshold", report["threshold"]] if report["threshold"] != 0.5 else []
        detect = ("--ckpt_path", arguments.value("ckpt_path"), *threshold, *["--track"] * report["tracked"])
        print(f"Next: {command('mclc', 'predict', *detect, '--images', 'FRAMES', '--out', 'detections')}")
    if outcome.can_train_on_more:
        again = ("mclc", "fit", "--config", run.config, "--data.test_share", 0, "--data.val_share", 0)
        print(f"Now that it is measured, you can train on every labelled frame: {command(*again)}")
