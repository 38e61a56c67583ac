"""`hybridopt reproduce`."""

from pathlib import Path
from typing import Annotated

import typer

from hybridopt.cli.memory import importing
from hybridopt.cli.options import Jobs, Scheduler, Settings, overrides_from


def reproduce(
    study: Annotated[
        str, typer.Argument(metavar="STUDY", help="lib-ems, locomotive, wayside or lead-acid.")
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A new folder. Default: one under runs/.")
    ] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    settings: Settings = None,
    extended: Annotated[
        bool, typer.Option("--extended", help="Add the strategies that go past the paper.")
    ] = False,
    lines: Annotated[
        int | None,
        typer.Option(metavar="N", help="lib-ems: test its findings on N lines, light to heavy."),
    ] = None,
) -> None:
    """Compute a paper's results, beside the published ones."""
    with importing():
        from hybridopt.studies import runner

    overrides = overrides_from(settings)
    print(
        runner.reproduce(
            study, out, overrides, jobs=jobs, scheduler=scheduler, extended=extended, lines=lines
        )
    )
