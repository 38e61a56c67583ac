"""A stored run at other prices."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hybridopt.analysis.run import Run
from hybridopt.api.campaigns import Folder, output_folder, problem_of, reported
from hybridopt.api.problems import build_problem
from hybridopt.campaign.run import recovery, repricing
from hybridopt.campaign.run.progress import shown
from hybridopt.campaign.search.budget import aligned
from hybridopt.campaign.store import snapshot, writer
from hybridopt.campaign.store.reader import Store
from hybridopt.errors import InputError
from hybridopt.inputs.problem_file import dotted
from hybridopt.problem.own_metrics import measured
from hybridopt.problem.scenarios import warn_if_overruled
from hybridopt.problem.sizing import SizingProblem


def reprice(
    run: Run | Folder,
    overrides: Mapping[str, Any],
    out: Folder | None = None,
    *,
    problem: SizingProblem | None = None,
    progress: bool = True,
) -> Run:
    """Price a finished run's designs again, and write a new run and report.

    The stored simulations are used again, and nothing is searched. A new search at the new prices
    may therefore find better designs.

    Parameters
    ----------
    run
        The run, or its folder.
    overrides
        New values for keys of `[costs]`, such as {"costs.fuel_per_l": 2.0}. A price that changes
        how the system is operated is refused.
    out
        A folder that holds no run yet. Default: a new one under runs/.
    problem
        If the run was made with a function of your own, its problem at the old prices.
    progress
        Whether to show progress on standard error.
    """
    folder = run.folder if isinstance(run, Run) else Path(run).expanduser()
    store = Store(folder)
    store.warn_of_strays()
    if store.record.problem is None:
        raise InputError(f"{folder} is a run {store.record.own_code}, which has no [costs] to set.")
    if store.record.status != "complete":
        raise InputError(f"{folder} is not finished. First run: hybridopt resume {folder}")
    if not isinstance(overrides, Mapping) or not overrides:
        raise InputError("no price is given. Set one, as in --set costs.fuel_per_l=2.")
    if problem is not None:
        recovery.check_definition(folder, store.record, problem)
    call = f"reprice({str(folder)!r}, overrides, problem=problem)"
    old = aligned(problem or problem_of(folder, store.record, call), store.record)
    assert old.source is not None
    snapshot.check_unchanged(old.source)

    keys = list(dotted(overrides))
    repricing.check_keys(old, keys)
    file = old.source.overridden(overrides)
    warn_if_overruled(file, overrides)
    new = build_problem(file)
    repricing.check_keys(new, keys)
    for own in old.own_metrics:
        new = measured(new, own)

    with output_folder(new, out) as target:
        with writer.writing(target):
            writer.refuse_taken(target)
        recovery.check_results(store, old)
        record = repricing.repriced_record(store, new, keys)
        with writer.locked(target), shown("Repricing", progress) as show:
            repricing.write_repriced(store, new, record, target, show)
            return reported(target, new, True)
