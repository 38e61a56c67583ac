"""`hybridopt compare` and `hybridopt report`."""

from pathlib import Path
from typing import Annotated

import typer


def compare(
    folders: Annotated[
        list[Path],
        typer.Argument(metavar="DIR DIR...", help="Run folders, or CSV tables of designs."),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write the comparison.")],
    objectives: Annotated[
        list[str] | None,
        typer.Option(
            "--objective",
            metavar="METRIC",
            help="Compare on this metric. Repeat it, or use commas. Default: those shared.",
        ),
    ] = None,
) -> None:
    """Overlay the fronts of runs, and measure them on one scale."""
    from hybridopt.api import results

    names = [name.strip() for given in objectives or () for name in given.split(",")]
    print(results.compare(folders, out, objectives=names or None))
    print(f"\nReport: {out / 'report.html'}")


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run's or a study's folder.")],
) -> None:
    """Write report.html again."""
    from hybridopt.api import results
    from hybridopt.studies.runner import is_study, report_study

    print(f"Report: {report_study(folder) if is_study(folder) else results.report(folder)}")
