"""The `pithedge` command. Imports wait inside the commands, so that `--help` answers at once."""

import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from pithedge_experiments.bench import BENCHMARKS, QUICK
from pithedge_experiments.launch.failures import Refusal
from pithedge_experiments.launch.job import Stopped, run_job
from pithedge_experiments.papers import PAPERS
from pithedge_experiments.progress import Progress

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
    Path,
    typer.Option(metavar="DIR", help="A new or empty folder, or an earlier run to go on from."),
]
Overrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key, as in mine.periods=8."),
]
Plugins = Annotated[
    list[Path] | None,
    typer.Option("--plugin", metavar="FILE", help="Python that registers classes of your own."),
]
RankCount = Annotated[
    int | None,
    typer.Option("--ranks", metavar="N", min=1, help="Start so many MPI ranks on this machine."),
]


@app.command()
def init(
    context: typer.Context,
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to put it.")],
) -> None:
    """Write a starter study.yaml that runs as it is."""
    context.obj.leader_only()
    from pithedge_experiments.starter import write_starter

    study = write_starter(folder)
    print(f"Wrote {study}. Run it with:\n  pithedge run {study} --out {folder / 'run'}")


@app.command()
def reference(
    context: typer.Context,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to put the files.")],
    plugins: Plugins = None,
) -> None:
    """Write the reference of every config key, and its JSON Schema."""
    context.obj.leader_only()
    from pithedge_experiments.config.manual import write_reference

    _load(plugins)
    print(*write_reference(out), sep="\n")


@app.command()
def run(
    context: typer.Context,
    config: Config,
    out: Out,
    overrides: Overrides = None,
    count: RankCount = None,
    jobs: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="Variants of a sweep at a time. Default: the cores."),
    ] = None,
    variant: Annotated[
        int | None, typer.Option(metavar="K", min=1, help="Run only this variant of a sweep.")
    ] = None,
    plugins: Plugins = None,
) -> None:
    """Run a study or a sweep, and say which plan is better."""
    ranks = context.obj.ranks(count)
    _load(plugins)
    from pithedge import PithedgeError
    from pithedge_experiments import run_config, terminal

    with _working() as progress:
        findings = run_config(
            config, out, overrides or (), progress=progress, ranks=ranks, jobs=jobs, variant=variant
        )
    terminal.show_findings(findings, out)
    if findings.failure:
        raise PithedgeError(findings.failure)


@app.command()
def orebody(
    context: typer.Context,
    config: Config,
    out: Out,
    overrides: Overrides = None,
    count: RankCount = None,
    plugins: Plugins = None,
) -> None:
    """Build blocks.nc, which needs no mine or plans, and stop."""
    ranks = context.obj.ranks(count)
    _load(plugins)
    from pithedge_experiments import terminal
    from pithedge_experiments.config.load import load_orebody_config
    from pithedge_experiments.run.pipeline import run_orebody

    with _working() as progress:
        study = load_orebody_config(config, overrides or ())
        built = run_orebody(study, out, progress=progress, ranks=ranks, shared=True)
    terminal.show_orebody(built, out)


@app.command()
def evaluate(
    context: typer.Context,
    config: Config,
    schedule: Annotated[
        Path, typer.Argument(metavar="SCHEDULE.csv", help="A period for each block id or x, y, z.")
    ],
    out: Out,
    overrides: Overrides = None,
    count: RankCount = None,
    plugins: Plugins = None,
) -> None:
    """Check and judge anyone's schedule, as plan "given"."""
    ranks = context.obj.ranks(count)
    _load(plugins)
    from pithedge_experiments import load_study, run_evaluation, terminal

    with _working() as progress:
        study = load_study(config, overrides or (), progress=progress, ranks=ranks)
        findings = run_evaluation(replace(study, shared=True), schedule, out)
    terminal.show_findings(findings, out)


@app.command()
def pits(
    context: typer.Context,
    config: Config,
    out: Out,
    pushbacks: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="How many. Default: as phases, or 4.")
    ] = None,
    pushback_tonnes: Annotated[
        float | None, typer.Option(metavar="TONNES", min=1, help="Or the size of each.")
    ] = None,
    capacity: Annotated[
        float | None,
        typer.Option(metavar="TONNES", min=0, help="Also find the best pit of at most this size."),
    ] = None,
    width: Annotated[
        float | None,
        typer.Option(metavar="LENGTH", min=0, help="Of each pushback. Default: mine.phases.width."),
    ] = None,
    overrides: Overrides = None,
    count: RankCount = None,
    plugins: Plugins = None,
) -> None:
    """Find the ultimate pit, nested pits and pushbacks."""
    ranks = context.obj.ranks(count)
    _load(plugins)
    from pithedge_experiments import load_study, terminal
    from pithedge_experiments.run.pit_study import run_pits

    if pushbacks and pushback_tonnes:
        raise typer.BadParameter("give --pushbacks or --pushback-tonnes, not both")
    with _working() as progress:
        study = load_study(config, overrides or (), progress=progress, ranks=ranks)
        findings = run_pits(study, out, pushbacks, pushback_tonnes, capacity, width)
    terminal.show_findings(findings, out)


@app.command()
def solve(
    context: typer.Context,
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
    context.obj.leader_only()
    from pithedge_experiments.run.instance import SOLUTION, run_instance

    with _working() as progress:
        result = run_instance(file, out, prec, time_limit, seed, progress)
    print(f"{result.summary()}\nSolution: {out / SOLUTION}")


@app.command()
def bench(
    context: typer.Context,
    name: Annotated[
        str | None,
        typer.Argument(
            metavar="[NAME]", help=f"{', '.join(BENCHMARKS)}. Default: {', '.join(QUICK)}."
        ),
    ] = None,
) -> None:
    """Measure value, gap, time and memory, beside installed peers."""
    if context.obj.world.size > 1:
        raise Refusal("bench starts the processes that it times; run it without a launcher")
    from pithedge_experiments.bench.tables import benchmark_table

    for chosen in QUICK if name is None else [name]:
        with _working():
            table = benchmark_table(chosen)
        print(table, flush=True)


@app.command()
def reproduce(
    context: typer.Context,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Each paper gets a folder in it.")],
    paper: Annotated[
        str | None, typer.Argument(metavar="[PAPER]", help=f"{', '.join(PAPERS)}. Default: all.")
    ] = None,
) -> None:
    """Compute a paper's results, and set them beside the published."""
    context.obj.leader_only()
    from pithedge_experiments import terminal
    from pithedge_experiments.papers.claims import MissingDataError
    from pithedge_experiments.papers.reproduce import reproduce_paper

    for name in PAPERS if paper is None else [paper]:
        try:
            with _working() as progress:
                findings = reproduce_paper(name, out, progress=progress)
        except MissingDataError as error:
            if paper:
                raise
            typer.echo(f"left out: {error}", err=True)
            continue
        terminal.show_findings(findings, out / name)


@app.command()
def slurm(
    context: typer.Context,
    config: Config,
    out: Out,
    overrides: Overrides = None,
    script: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Where to write it. Default: print it.")
    ] = None,
    ranks: Annotated[int, typer.Option(metavar="N", min=1, help="MPI ranks in each job.")] = 1,
    threads: Annotated[int, typer.Option(metavar="N", min=1, help="Cores for each rank.")] = 1,
    time: Annotated[str, typer.Option(metavar="H:M:S", help="For each job.")] = "8:00:00",
    memory: Annotated[str | None, typer.Option(metavar="4G", help="For each core.")] = None,
    partition: Annotated[str | None, typer.Option(metavar="NAME")] = None,
    account: Annotated[str | None, typer.Option(metavar="NAME")] = None,
    at_once: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="The most variants to run at a time.")
    ] = None,
    max_array: Annotated[
        int, typer.Option(metavar="N", min=1, help="The most tasks that an array may have.")
    ] = 1000,
    sbatch: Annotated[
        list[str] | None, typer.Option(metavar="OPTION", help="Any other, as in qos=long.")
    ] = None,
    setup: Annotated[
        list[str] | None,
        typer.Option(metavar="COMMAND", help="To run first, as in 'module load openmpi'."),
    ] = None,
    plugins: Plugins = None,
) -> None:
    """Write a Slurm script for a run, or a job array for a sweep."""
    context.obj.leader_only()
    from pithedge_experiments.slurm import Request, slurm_script, write_script

    _load(plugins)
    request = Request(
        ranks,
        threads,
        time,
        memory,
        partition,
        account,
        at_once,
        sbatch or (),
        setup or (),
        max_array,
    )
    text = slurm_script(config, out, overrides or (), request)
    if script is None:
        print(text, end="")
    else:
        write_script(text, script)
        print(f"Wrote {script}. Submit it with:\n  sbatch {shlex.quote(str(script))}")


def main(arguments: list[str] | None = None) -> None:
    """Run a command and exit."""
    sys.exit(run_job(lambda job: app(job.arguments, prog_name="pithedge", obj=job), arguments))


def _load(plugins: list[Path] | None) -> None:
    from pithedge_experiments.config.registry import load_plugins

    load_plugins(plugins or ())


@contextmanager
def _working() -> Iterator[Progress]:
    from pithedge_experiments import terminal

    try:
        with terminal.reporting() as progress:
            yield progress
    except KeyboardInterrupt as interrupt:
        raise Stopped(interrupt) from None
