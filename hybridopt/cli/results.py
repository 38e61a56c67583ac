"""`hybridopt compare` and `hybridopt report`."""

from pathlib import Path
from typing import Annotated

import typer


def compare(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR DIR...", help="Run folders.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write the comparison.")],
) -> None:
    """Overlay the fronts of runs, and measure them on one scale."""
    from hybridopt.api import results

    print(results.compare(folders, out))
    print(f"\nReport: {out / 'report.html'}")


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run's or a study's folder.")],
) -> None:
    """Write report.html again."""
    from hybridopt.api import results
    from hybridopt.studies.runner import is_study, report_study

    print(f"Report: {report_study(folder) if is_study(folder) else results.report(folder)}")
