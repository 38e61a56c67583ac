"""Sensitivity analysis over the ranges of a problem's `[uncertain]` section."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral
from pathlib import Path
from typing import Any

import pandas as pd

from hybridopt.analysis.run import Run
from hybridopt.analysis.sensitivity import sobol
from hybridopt.analysis.sensitivity.candidates import (
    Subject,
    check_run,
    line_up,
    own_design,
    searched,
)
from hybridopt.analysis.sensitivity.result import Sensitivity
from hybridopt.analysis.sensitivity.sweep import cost_among, sweep
from hybridopt.api.campaigns import Folder, open_run, run_or_resume
from hybridopt.api.problems import load_problem
from hybridopt.campaign.run.progress import shown
from hybridopt.campaign.run.workers import Workers
from hybridopt.campaign.search.plan import cases_of
from hybridopt.errors import InputError, suggest, warn
from hybridopt.inputs import limits
from hybridopt.outputs.files import result_folder
from hybridopt.outputs.text import writable
from hybridopt.problem.sizing import SizingProblem
from hybridopt.problem.system import SystemProblem
from hybridopt.problem.uncertain import is_price, uncertain_keys

# The default of `metric`. It stands for the total cost, whatever a system calls that.
COST = "life_cycle_cost"
_PRICE_SAMPLES = 1024
_SIMULATED_SAMPLES, _SIMULATED_CANDIDATES = 128, 64
_LEAST_SAMPLES, _MOST_SAMPLES = 8, 2**16


def sensitivity(
    problem: SizingProblem | Folder,
    out: Folder | None = None,
    *,
    run: Run | Folder | None = None,
    design: Subject = None,
    metric: str = COST,
    samples: int | None = None,
    candidates: int | None = None,
    seed: int = 1,
    jobs: int | None = None,
    progress: bool = True,
) -> Sensitivity:
    """Find which uncertain inputs move a result, and how often each design is the cheapest.

    Parameters
    ----------
    problem
        A problem with an `[uncertain]` section: a TOML file, the name of a bundled problem, or what
        `load_problem` returns.
    out
        A folder for the tables, the plots and a report. Default: nothing is written.
    run
        A run of this problem, or its folder, whose designs are the candidates for the cheapest.
        Default: a new search, which is not kept.
    design
        The design whose `metric` is analysed: a dict of changes to the file's `[design]`, or
        "cheapest" for each case's cheapest candidate. Default: the file's `[design]`.
    metric
        The result to analyse. Default: the total cost.
    samples
        A power of two, from 8 to 65,536. Default: 1024 if only prices vary, and else 128.
    candidates
        The most candidates for each case; 0 skips the search. Default: all if only prices vary, and
        else 64.
    seed
        Fixes the samples.
    jobs
        The most processor cores to use. Default: all. The result does not depend on it.
    progress
        Whether to show progress on standard error.
    """
    if isinstance(problem, str | os.PathLike):
        problem = load_problem(problem)
    if not isinstance(problem, SystemProblem) or problem.source is None:
        raise InputError(
            f"sensitivity needs a problem file, or what load_problem returns, but got "
            f"{problem!r:.60}."
        )
    if not (keys := uncertain_keys(problem)):
        raise InputError(
            f"{problem.source.origin}: no key has a range. Add a section [uncertain] with lines "
            'such as "costs.discount_rate" = { min = 0.01, max = 0.06 }.'
        )
    cases: dict[str, Any] = cases_of(problem)
    if all(is_price(case, key) for case in cases.values() for key in keys):
        samples = _PRICE_SAMPLES if samples is None else samples
    else:
        samples = _SIMULATED_SAMPLES if samples is None else samples
        candidates = _SIMULATED_CANDIDATES if candidates is None else candidates
    _check_counts(samples, candidates, seed)
    metric = cost_among(problem.metric_info) if metric == COST else metric
    _check_subject(cases, design, metric)
    workers = Workers(cases, jobs, None)
    if out is not None:
        with result_folder(Path(out).expanduser()):
            pass  # A folder that cannot be used is refused before the work, not after it.

    with _run_of(problem, run, candidates, jobs, progress) as source:
        if source is not None:
            check_run(source, problem, cases)
        lined_up = {
            name: line_up(
                case, design, searched(source, name, case, candidates) if source else pd.DataFrame()
            )
            for name, case in cases.items()
        }
    count = sum(map(len, lined_up.values()))
    what, cure = f"costs to keep, for {count:,} candidates,", "Lower `samples` or `candidates`."
    limits.refuse_above(limits.MAX_SAMPLED_COSTS, 2 * samples * count, what, "sensitivity", cure)
    designs = {
        name: cases[name].checked(table.iloc[:, 1:], len(table)) for name, table in lined_up.items()
    }
    drawn = sobol.draw(keys, int(samples), int(seed))
    with workers, shown("Sensitivity", progress, "evaluations") as show:
        outcomes = sweep(workers, designs, drawn, metric, show)
    found_by = "a new search"
    if source and run is not None:
        found_by = f"the run {writable(source.folder.name)}"
    result = Sensitivity(
        problem, lined_up, drawn, outcomes, metric=metric, seed=int(seed), found_by=found_by
    )
    if out is not None:
        result.save(out)
    return result


def _check_counts(samples: Any, candidates: Any, seed: Any) -> None:
    for name, value in (("samples", samples), ("candidates", candidates or 0), ("seed", seed)):
        if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 0:
            raise InputError(f"{name} should be a whole number, 0 or more, but is {value!r}.")
    if not _LEAST_SAMPLES <= samples <= _MOST_SAMPLES or samples & (samples - 1):
        raise InputError(
            f"samples should be a power of two from {_LEAST_SAMPLES} to {_MOST_SAMPLES:,}, as "
            f"Sobol's sequence needs, but is {samples}. Try 256 or 1024."
        )


def _check_subject(cases: dict[str, SizingProblem], design: Any, metric: str) -> None:
    if not (design is None or isinstance(design, dict) or design == "cheapest"):
        raise InputError(f"design should give values by name or be 'cheapest', not {design!r:.60}.")
    for case in cases.values():
        own_design(case, design)
        if metric not in case.metric_info:
            raise InputError(f"unknown metric '{metric}'. {suggest(metric, case.metric_info)}")


@contextmanager
def _run_of(
    problem: SizingProblem,
    run: Run | Folder | None,
    candidates: int | None,
    jobs: int | None,
    progress: bool,
) -> Iterator[Run | None]:
    """The run that the candidates come from. A search made for them alone is not kept."""
    if run is not None:
        run = run if isinstance(run, Run) else open_run(run)
        if run.status != "complete":
            warn(f"{run.folder} is not finished. `hybridopt resume` may find better candidates.")
        yield run
    elif candidates == 0:
        yield None
    else:
        with tempfile.TemporaryDirectory(prefix="hybridopt-") as folder:
            yield run_or_resume(problem, Path(folder), jobs=jobs, report=False, progress=progress)
