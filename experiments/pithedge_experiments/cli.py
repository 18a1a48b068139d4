"""The `pithedge` command. Imports wait inside the commands, so that `--help` answers at once."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from pithedge_experiments.bench import BENCHMARKS, QUICK
from pithedge_experiments.papers import PAPERS

app = typer.Typer(
    help="Schedule an open pit under geological uncertainty.",
    epilog="Exit status: 0 done, 2 bad input, 3 no feasible schedule, 1 anything else.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

Config = Annotated[Path, typer.Argument(metavar="CONFIG", help="The study, in YAML.")]
Out = Annotated[
    Path, typer.Option(metavar="DIR", help="A new or empty folder, or an earlier run to replace.")
]
Overrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key, as in mine.periods=8."),
]


@app.command()
def init(folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to put it.")]) -> None:
    """Write a starter study.yaml that runs as it is."""
    from pithedge_experiments.starter import write_starter

    study = write_starter(folder)
    print(f"Wrote {study}. Run it with:\n  pithedge run {study} --out {folder / 'run'}")


@app.command()
def run(config: Config, out: Out, overrides: Overrides = None) -> None:
    """Run a study: by default, build the orebody, make each plan, and say which is better."""
    from pithedge_experiments import run_config, terminal

    with terminal.reporting() as progress:
        findings = run_config(config, out, overrides or (), progress=progress)
    terminal.show_findings(findings, out)


@app.command()
def orebody(config: Config, out: Out, overrides: Overrides = None) -> None:
    """Build blocks.nc and stop. Needs no mine or plans."""
    from pithedge_experiments import terminal
    from pithedge_experiments.config.load import load_orebody_config
    from pithedge_experiments.run.pipeline import run_orebody

    with terminal.reporting() as progress:
        built = run_orebody(load_orebody_config(config, overrides or ()), out, progress=progress)
    terminal.show_orebody(built, out)


@app.command()
def evaluate(
    config: Config,
    schedule: Annotated[
        Path, typer.Argument(metavar="SCHEDULE.csv", help="A period for each block id or x, y, z.")
    ],
    out: Out,
    overrides: Overrides = None,
) -> None:
    """Check and judge anyone's schedule, as plan "given"."""
    from pithedge_experiments import load_study, run_evaluation, terminal

    with terminal.reporting() as progress:
        study = load_study(config, overrides or (), progress=progress)
        findings = run_evaluation(study, schedule, out)
    terminal.show_findings(findings, out)


@app.command()
def pits(
    config: Config,
    out: Out,
    pushbacks: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="How many pushbacks. Default: 4.")
    ] = None,
    pushback_tonnes: Annotated[
        float | None, typer.Option(metavar="TONNES", min=1, help="Or the size of each.")
    ] = None,
    capacity: Annotated[
        float | None,
        typer.Option(metavar="TONNES", min=0, help="Also find the best pit of at most this size."),
    ] = None,
    overrides: Overrides = None,
) -> None:
    """Find the ultimate pit, nested pits by revenue factor, and pushbacks."""
    from pithedge_experiments import load_study, terminal
    from pithedge_experiments.run.pit_study import run_pits

    if pushbacks and pushback_tonnes:
        raise typer.BadParameter("give --pushbacks or --pushback-tonnes, not both")
    count = None if pushback_tonnes else pushbacks or 4
    with terminal.reporting() as progress:
        study = load_study(config, overrides or (), progress=progress)
        findings = run_pits(study, out, count, pushback_tonnes, capacity)
    terminal.show_findings(findings, out)


@app.command()
def solve(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A .upit, .cpit or .pcpsp file.")],
    out: Out,
    prec: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Default: the .prec file of the same name.")
    ] = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Keep improving for this long.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", min=0, max=2**32 - 1)] = 0,
) -> None:
    """Solve a MineLib instance."""
    from pithedge_experiments import terminal
    from pithedge_experiments.run.instance import SOLUTION, run_instance

    with terminal.reporting() as progress:
        result = run_instance(file, out, prec, time_limit, seed, progress)
    print(f"{result.summary()}\nSolution: {out / SOLUTION}")


@app.command()
def bench(
    name: Annotated[
        str | None,
        typer.Argument(
            metavar="[NAME]", help=f"{', '.join(BENCHMARKS)}. Default: {', '.join(QUICK)}."
        ),
    ] = None,
) -> None:
    """Measure value, gap, time and memory, beside the peers that are installed."""
    from pithedge_experiments import terminal
    from pithedge_experiments.bench.tables import benchmark_table

    for chosen in QUICK if name is None else [name]:
        with terminal.reporting():
            table = benchmark_table(chosen)
        print(table, flush=True)


@app.command()
def reproduce(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Each paper gets a folder in it.")],
    paper: Annotated[
        str | None, typer.Argument(metavar="[PAPER]", help=f"{', '.join(PAPERS)}. Default: all.")
    ] = None,
) -> None:
    """Compute a paper's claims, tables and figures afresh, and set them beside the published."""
    from pithedge_experiments import terminal
    from pithedge_experiments.papers.reproduce import reproduce_paper

    for name in PAPERS if paper is None else [paper]:
        with terminal.reporting() as progress:
            findings = reproduce_paper(name, out, progress=progress)
        terminal.show_findings(findings, out / name)


def main(arguments: list[str] | None = None) -> None:
    """Run a command and exit. Only a fault of pithedge's own ends in a traceback."""
    try:
        app(arguments, prog_name="pithedge")
    except Exception as error:
        status = _exit_status(error)
        if status is None:
            raise
        print(f"Error: {str(error) or 'out of memory'}", file=sys.stderr)
        sys.exit(status)


def _exit_status(error: Exception) -> int | None:
    from pithedge.errors import InfeasibleError, InputError, PithedgeError
    from pithedge_geostat import DataError

    if isinstance(error, InputError | DataError):
        return 2
    if isinstance(error, InfeasibleError):
        return 3
    return 1 if isinstance(error, PithedgeError | OSError | MemoryError) else None
