"""Size hybrid energy systems: Pareto fronts of cost, volume, battery life and fuel.

The names in `__all__` are the whole public interface. They load on first use, so that
`hybridopt --help` imports neither Numba nor pymoo.
"""

from importlib import import_module
from typing import Any

__version__ = "0.2.0"

_HOMES = {
    "InputError": "errors",
    "InputWarning": "errors",
    "Constraint": "problem.definitions",
    "Metric": "problem.definitions",
    "Variable": "problem.definitions",
    "Baseline": "problem.sizing",
    "SizingProblem": "problem.sizing",
    "Simulation": "problem.simulation",
    "Run": "analysis.run",
    "Study": "studies.content",
    "Comparison": "analysis.comparison",
    "Sensitivity": "analysis.sensitivity.result",
    "sensitivity": "api.sensitivity",
    "compare": "api.results",
    "report": "api.results",
    "resume_study": "studies.runner",
    "reproduce": "studies.runner",
    "load_problem": "api.problems",
    "new_problem": "api.problems",
    "open_run": "api.campaigns",
    "optimize": "api.campaigns",
    "resume": "api.campaigns",
    "reprice": "api.repricing",
    "strategy": "problem.own_strategy",
    "mission": "api.missions",
    "Ageing": "analysis.ageing",
    "ageing": "api.ageing",
    "AgeingFit": "analysis.ageing_fit",
    "fit_ageing": "api.ageing",
    "ageing_law": "api.ageing",
    "count_cycles": "api.ageing",
}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'hybridopt' has no attribute {name!r}")
    return getattr(import_module(f"hybridopt.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
