"""`pultra study compare`, `tune` and `sensitivity`."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer

from application_layer.search.baselines.params import GENERATIONS, BaselineParams
from plant_model.errors import InputError
from plant_model.extras import needing_extra

study = Typer(
    help="Compare the algorithms, or vary their parameters. An interrupted study goes on where it stopped.",
    no_args_is_help=True,
)

_Problems = Annotated[
    list[str] | None,
    Argument(
        help="Problem files, bundled problems, or the sizes small, medium and large.", show_default=False
    ),
]
_Out = Annotated[Path, Option(help="The folder for the report, its tables and the finished runs.")]
_Count = Annotated[int, Option(min=1, max=1000, help="Problems to generate for each size.")]
_Repeats = Annotated[int, Option(min=2, max=1000, help="Seeds for each setting on each problem.")]
_Algorithm = Annotated[str, Option(help="acoa-published, coa, woa or nsga2.")]
_Workers = Annotated[int | None, Option(min=1, max=256, help="Processes; one a core by default.")]
_Cluster = Annotated[str | None, Option(metavar="ADDRESS", help="Send the runs to this Dask scheduler.")]


@study.command()
def compare(
    out: _Out,
    problems: _Problems = None,
    algorithms: Annotated[
        str, Option(help="The first is measured against the others. NAME+tuned is on the tuned decoder.")
    ] = "acoa-published,coa,woa,nsga2",
    count: _Count = 10,
    runs: Annotated[int, Option(min=1, max=1000, help="Seeds for each algorithm on each problem.")] = 10,
    population: Annotated[
        int, Option(min=2, max=10_000, help="Of the paper's four.")
    ] = BaselineParams.population,
    generations: Annotated[
        int | None, Option(min=1, help="Compare at equal evaluations.", show_default=str(GENERATIONS))
    ] = None,
    seconds: Annotated[float | None, Option(help="Compare at equal CPU time a run instead.")] = None,
    workers: _Workers = None,
    cluster: _Cluster = None,
) -> None:
    """Run algorithms side by side and rank them. By default it is the paper's study, on all three sizes."""
    with needing_extra("study", "A study"):
        from application_layer.reports.study_report import comparison_report
        from application_layer.study.comparison import Comparison, Standings
        from pultra.studies import cases_named, publish, run_trials

    if seconds is not None and generations is not None:
        raise InputError("give seconds or generations, not both")
    cases = cases_named(problems or ["small", "medium", "large"], count)
    names = [name.strip() for name in algorithms.split(",")]
    comparison = Comparison(
        cases, names, runs, BaselineParams(population), generations or GENERATIONS, seconds
    )
    outcomes = run_trials(comparison.trials(), out, workers, cluster)
    publish(comparison_report(Standings(comparison, outcomes)), out)


def _experiment_command(is_orthogonal: bool) -> Callable[..., None]:
    def command(
        out: _Out,
        problems: _Problems = None,
        algorithm: _Algorithm = "acoa-published",
        count: _Count = 1,
        runs: _Repeats = 10,
        workers: _Workers = None,
        cluster: _Cluster = None,
    ) -> None:
        with needing_extra("study", "A study"):
            from application_layer.reports.study_report import experiment_report
            from application_layer.study.factors import Experiment
            from pultra.studies import cases_named, publish, run_trials

        experiment = Experiment(cases_named(problems or ["medium"], count), algorithm, runs, is_orthogonal)
        outcomes = run_trials(experiment.trials(), out, workers, cluster)
        publish(experiment_report(experiment, experiment.responses(outcomes)), out)

    return command


study.command("tune", help="Try the paper's Taguchi L9 design, by default on a medium problem.")(
    _experiment_command(is_orthogonal=True)
)
study.command("sensitivity", help="Vary each parameter in turn, by default on a medium problem.")(
    _experiment_command(is_orthogonal=False)
)
