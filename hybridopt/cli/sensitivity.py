"""`hybridopt sensitivity`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from hybridopt.cli.options import Jobs, ProblemName, Settings, overrides_from, problem_from


def sensitivity(
    problem: ProblemName,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write.")],
    run: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Take the candidates from this run, not a new search."),
    ] = None,
    design: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUE",
            help="The design whose indices are wanted, or `cheapest`. Default: [design]. "
            "Repeatable.",
        ),
    ] = None,
    metric: Annotated[
        str, typer.Option(metavar="NAME", help="The metric whose indices are wanted.")
    ] = "life_cycle_cost",
    samples: Annotated[
        int | None,
        typer.Option(metavar="N", help="A power of two. Default: 1024 for prices alone, else 128."),
    ] = None,
    candidates: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="The most searched designs of a case that compete; 0 skips the search. Default: "
            "all for prices alone, else 64.",
        ),
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="The seed of the samples.")] = 1,
    jobs: Jobs = None,
    settings: Settings = None,
) -> None:
    """Show which uncertain inputs move the result, and which designs stay the cheapest."""
    from hybridopt.api import sensitivity as api

    subject: Any = "cheapest" if design == ["cheapest"] else overrides_from(design)
    result = api.sensitivity(
        problem_from(problem, settings),
        out,
        run=run,
        design=subject,
        metric=metric,
        samples=samples,
        candidates=candidates,
        seed=seed,
        jobs=jobs,
    )
    print(f"{result}\n\nWrote {out}: open report.html, or indices.csv and designs.csv.")
