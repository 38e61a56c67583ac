"""Comparing runs, and writing a run's report again."""

import io
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from hybridopt.analysis.comparison import Comparison
from hybridopt.analysis.entrants import is_outsider
from hybridopt.analysis.report.page import REPORT
from hybridopt.analysis.run import Run
from hybridopt.api.campaigns import Folder, open_run, report_again
from hybridopt.campaign.run import recovery
from hybridopt.errors import InputError
from hybridopt.inputs.documents import read_text
from hybridopt.outputs.text import writable
from hybridopt.problem.sizing import SizingProblem


def compare(
    runs: Iterable[Any] | Mapping[str, Any],
    out: Folder | None = None,
    *,
    objectives: Sequence[str] | None = None,
) -> Comparison:
    """Set several fronts side by side, and measure them on one scale.

    Parameters
    ----------
    runs
        A list, or a dict by name, of runs or their folders. Each case of a run is a front of its
        own. An entry may also be a pymoo result, a DataFrame or CSV file with a column for each
        objective, or a list of results or DataFrames with one for each seed.
    out
        A folder for the tables, the plot and a report. Default: nothing is written.
    objectives
        The metrics to compare on, which the runs need not have searched for. Default: the
        objectives that they all share.

    Examples
    --------
    >>> ho.compare({"LTO": "runs/lto", "NMC": "runs/nmc"}).indicators
    """
    if isinstance(out, Run):
        raise InputError("compare takes the runs in one list, as in compare([first, second]).")
    if isinstance(runs, Run | str | os.PathLike) or is_outsider(runs):
        runs = [runs]
    if isinstance(runs, Mapping):
        named = {str(name): _entry(run) for name, run in runs.items()}
    else:
        given = list(runs)
        entries = list(map(_entry, given))
        named = dict(zip(_names(list(map(_place, given, entries))), entries, strict=True))
    comparison = Comparison(named, objectives)
    if out is not None:
        comparison.save(out)
    return comparison


def report(run: Run | Folder, problem: SizingProblem | None = None) -> Path:
    """Write a run's report, plots and tables again, and return the path of report.html.

    Parameters
    ----------
    run
        The run, or its folder.
    problem
        If the run was made with a class or function of your own, its problem. Without it, the
        report of such a run has no traces.
    """
    run = _opened(run)
    if problem is not None:
        recovery.check_definition(run.folder, run.record, problem)
    report_again(run, problem)
    return run.folder / REPORT


def _entry(given: Any) -> Any:
    if isinstance(given, list | tuple) or is_outsider(given):
        return given
    if isinstance(given, str | os.PathLike) and Path(given).suffix.lower() == ".csv":
        path = Path(given).expanduser()
        if not path.is_dir():
            try:
                return pd.read_csv(io.StringIO(read_text(path)))
            except (pd.errors.ParserError, pd.errors.EmptyDataError) as error:
                raise InputError(f"{path}: {error}. Give a table laid out as front.csv.") from None
    return _opened(given)


def _place(given: Any, entry: Any) -> Path:
    """What an entry is named after."""
    if isinstance(entry, Run):
        return entry.folder
    if isinstance(given, str | os.PathLike):
        return Path(given)
    first = entry[0] if isinstance(entry, list | tuple) and entry else entry
    if isinstance(first, pd.DataFrame) or getattr(first, "algorithm", None) is None:
        return Path("table" if isinstance(first, pd.DataFrame) else "pymoo")
    return Path(type(first.algorithm).__name__)


def _opened(run: Run | Folder) -> Run:
    if not isinstance(run, Run | str | os.PathLike):
        raise InputError(f"expected a run or its folder, but got {run!r:.60}.")
    return run if isinstance(run, Run) else open_run(run)


def _names(folders: list[Path]) -> list[str]:
    """The folders' names, with their parents' where that tells them apart, and else a number."""
    folders = [folder.resolve() for folder in folders]
    for depth in (1, 2):
        names = [writable("/".join(folder.parts[-depth:])) for folder in folders]
        if len(set(names)) == len(names):
            return names
    return [f"{writable(path.name)} ({number})" for number, path in enumerate(folders, 1)]
