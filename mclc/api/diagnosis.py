"""Checking a machine before the first long run."""

from collections.abc import Callable

from mclc.support import machine
from mclc.training.rehearsal import CROPS, DETECTORS, SIDE, TOLERANCE, Rehearsal, rehearse
from mclc.wording import counted


def diagnose(steps: int, show: Callable[[str], None]) -> list[str]:
    """Show each finding as soon as it is made, since a bad driver may end the process. Returns the problems."""
    for name, fact in machine.facts().items():
        show(f"{name:24}{fact}")
    problems = list(filter(None, [machine.why_the_gpu_is_unused()]))
    show(f"\n{counted(steps, 'training step')} on {CROPS} crops of {SIDE}x{SIDE}:")
    for network in DETECTORS:
        on_cpu: Rehearsal | None = None
        for device in machine.devices():
            title = f"{network} on {device}"
            try:
                done = rehearse(network, device, steps)
            except Exception as error:  # whatever it is, the report should have it
                show(f"{title:24}failed")
                problems.append(f"{title}: {type(error).__name__}: {' '.join(str(error).split())}")
                continue
            on_cpu = done if device.type == "cpu" else on_cpu
            distance = done.distance_from(on_cpu or done)
            agreement = f", within {distance:.2%} of the CPU's" if on_cpu and done is not on_cpu else ""
            show(f"{title:24}{done.crops_a_second:.0f} crops a second, last loss {done.losses[-1]:.4f}{agreement}")
            if distance > TOLERANCE:
                problems.append(f"{title} computes wrongly: its losses are {done.losses.round(4).tolist()}")
    return problems
