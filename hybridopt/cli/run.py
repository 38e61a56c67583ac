"""`hybridopt run`, `resume` and `reprice`."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hybridopt.cli.console import fitted
from hybridopt.cli.memory import importing
from hybridopt.cli.options import (
    Jobs,
    ProblemName,
    Scheduler,
    Settings,
    overrides_from,
    problem_from,
)
from hybridopt.errors import InputError

if TYPE_CHECKING:
    from hybridopt.analysis.run import Run


NOTHING_FEASIBLE = 3
INTERRUPTED = 130

Out = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Where to write. Default: a new folder under runs/."),
]


def run(
    problem: ProblemName,
    out: Out = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    settings: Settings = None,
) -> None:
    """Search for the best trade-offs, and write the front and a report."""
    with importing():
        from hybridopt.api import campaigns

    loaded = problem_from(problem, settings)
    with campaigns.output_folder(loaded, out) as folder, resumable(folder):
        finished = campaigns.optimize(loaded, folder, jobs=jobs, scheduler=scheduler)
    _conclude(finished)


def resume(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run's or a study's folder.")],
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    generations: Annotated[
        int | None,
        typer.Option(metavar="N", help="Take a run, finished or not, on to N generations in all."),
    ] = None,
) -> None:
    """Finish an interrupted campaign or study, or search for longer."""
    from hybridopt.api import campaigns
    from hybridopt.studies.runner import is_study, resume_study

    with resumable(folder):
        if is_study(folder):
            if generations is not None:
                raise InputError(f"{folder} holds a study, and --generations is only for a run.")
            print(resume_study(folder, jobs=jobs, scheduler=scheduler, progress=True))
            return
        finished = campaigns.resume(folder, jobs=jobs, scheduler=scheduler, generations=generations)
    _conclude(finished)


def reprice(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A finished run's folder.")],
    out: Out = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="costs.KEY=VALUE", help="A new price. Repeatable."),
    ] = None,
) -> None:
    """Make a new run from the same simulations, at other prices."""
    from hybridopt.api import repricing

    _conclude(repricing.reprice(folder, overrides_from(settings), out))


@contextmanager
def resumable(folder: Path) -> Iterator[None]:
    """After Ctrl-C, say how to carry on."""
    from hybridopt.outputs.files import holds_run

    try:
        yield
    except KeyboardInterrupt:
        if holds_run(folder):
            print(f"Interrupted. To finish: hybridopt resume {folder}", file=sys.stderr)
        raise typer.Exit(INTERRUPTED) from None


def _conclude(finished: "Run") -> None:
    from hybridopt.campaign.store.reader import Store
    from hybridopt.campaign.store.shortfall import shortfall

    store = Store(finished.folder)
    text = (
        f"{finished}\nWrote {finished.folder}: open report.html, or shortlist.csv for the options."
    )
    print(fitted(text))
    served = set(finished.front["case"])
    for case in store.record.cases:
        if case not in served:
            place = f"case {case}: " if len(store.record.cases) > 1 else ""
            level = "Warning" if served else "Error"
            print(f"{level}: {place}{shortfall(store, case)}", file=sys.stderr)
    if not served:
        raise typer.Exit(NOTHING_FEASIBLE)
