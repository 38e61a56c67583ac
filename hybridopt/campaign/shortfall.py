"""Why a case has no feasible design, in words."""

import pandas as pd

from hybridopt.campaign.record import CaseRecord
from hybridopt.campaign.store import Store


def shortfall(store: Store, name: str) -> str:
    """The constraints that a case's nearest design misses, by how much, and what to try."""
    case = store.record.cases[name]
    nearest = store.nearest(name, 1).iloc[0]
    design = ", ".join(f"{variable} = {nearest[variable]:g}" for variable in case.variables)
    place = f"The nearest ({design})" if design else "The only one"
    count = sum(search.evaluations for search in case.searches)
    opening = f"none of the {count:,} designs evaluated is feasible. {place}"
    misses = missed_constraints(case, nearest)
    if not misses:
        return f"{opening} has no result: {nearest['reason']}."
    cure = "Widen [variables] or relax [limits]"
    cure += "." if case.exact else ", or search for more generations."
    return f"{opening} misses {' and '.join(misses)}. {cure}"


def missed_constraints(case: CaseRecord, row: pd.Series) -> list[str]:
    misses = []
    for name, constraint in case.constraints.items():
        if row[constraint.column] > 0:
            amount = f"{row[constraint.column]:.4g} {constraint.unit}".strip()
            meaning = f" ({constraint.label})" if constraint.label else ""
            misses.append(f"the constraint '{name}' by {amount}{meaning}")
    return misses
