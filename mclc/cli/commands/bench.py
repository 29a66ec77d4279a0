"""mclc bench"""

from pathlib import Path

from mclc.bench.costs import costs_of
from mclc.bench.grid import Grid
from mclc.bench.jobs import Workplace
from mclc.bench.publishing import FILES, publish, send_to_wandb
from mclc.bench.scheduling import on_a_cluster, on_this_machine
from mclc.bench.table import lines_of, sheet_of
from mclc.config.arguments import Arguments
from mclc.config.options import Options
from mclc.errors import raise_problems, require
from mclc.files.output import claim, make_folder
from mclc.wording import counted, printable


def main(arguments: Arguments) -> None:
    """Do the runs that are missing, and write the table of all that are done."""
    options = Options(arguments)
    parser = options.parser()
    parser.add_argument(
        "grid", type=str, nargs="?", help="A YAML file with models, sets, seeds and the options of fit."
    )
    config = options.parse(parser)
    require(config.grid and config.out, "give a grid and a folder, as in: mclc bench grid.yaml --out table")
    require(config.jobs is None or config.jobs > 0, "--jobs must be 1 or more")
    grid, out = Grid.read(Path(config.grid).expanduser()), Path(config.out).expanduser()
    place, jobs = Workplace(out.resolve(), Path.cwd()), list(grid.jobs())
    missing = [job for job in jobs if place.missing(job)]
    print(f"{counted(len(jobs), 'run')}, of which {len(missing)} to do. Each logs to {out / 'runs'}.", flush=True)
    if config.dry_run:
        print("\n".join(printable(f"  {job}") for job in missing))
        return
    claim((out / name for name in FILES), config.overwrite or (out / "runs").is_dir())
    make_folder(out)

    problems = []
    outcomes = (
        on_a_cluster(place, missing, config.cluster) if config.cluster else on_this_machine(place, missing, config.jobs)
    )
    for count, (job, faults) in enumerate(outcomes, 1):
        print(printable(f"{count}/{len(missing)} {job}: {'failed' if faults else 'done'}"), flush=True)
        problems += [f"{job}: {fault}" for fault in faults]

    if lines := lines_of([run for job in jobs for run in place.tested(job)], costs_of):
        lines += grid.published_lines()
        publish(lines, grid.figures, out)
        print(f"{sheet_of(lines, grid.figures).typeset('text')}\n{out}: {', '.join(FILES)}")
        if missing and all(job.options.get("trainer.logger") is not False for job in jobs):
            send_to_wandb(lines, place.out)
    raise_problems("the grid (the same command tries these again)", problems)
