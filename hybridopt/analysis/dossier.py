"""What only the problem can tell of the recommended design, kept in the run's folder.

The summary and the report read it from there, so they say the same when the problem is not at hand.
"""

import math
from pathlib import Path

import numpy as np
import pandas as pd
from pydantic import BaseModel, ValidationError

from hybridopt.analysis.advice import BASELINE, Pick, held_back
from hybridopt.campaign.record import BaselineRecord
from hybridopt.outputs.files import inside, strict, write_csv, write_json
from hybridopt.problem.sizing import SizingProblem

DOSSIER = "recommended.json"
_TABLES = ("bill", "cash_flow", "baseline_cash_flow", "stress", "sites")


class BillLine(BaseModel):
    item: str
    quantity: float
    unit: str
    price: float
    cost: float
    life_years: float | None = None


class Test(BaseModel):
    test: str
    passes: bool
    reason: str = ""
    life_cycle_saving: float | None = None
    counts: bool = True
    baseline_passes: bool | None = None
    scenario: str = ""

    @property
    def name(self) -> str:
        return self.test + (f", in {self.scenario}" if self.scenario else "")


class Dossier(BaseModel):
    """`case`, `design` and `value` (of the lead metric) say which design it is about.

    `ahead` is the discounted sum, from year 0 to each year's end, of what the design pays less than
    the baseline. `ends` names the end of its range that may hold a variable back.
    """

    case: str
    design: dict[str, float]
    value: float | None
    bill: list[BillLine] = []
    has_storage: bool | None = None
    ahead: list[float] = []
    tests: list[Test] = []
    plain_baseline: BaselineRecord | None = None
    caps: dict[str, str] = {}
    ends: dict[str, str] = {}
    notices: list[str] = []

    @property
    def payback_years(self) -> float | None:
        """From when it stays ahead of the baseline: infinite for never, None if unknown."""
        if len(self.ahead) < 2:
            return None
        behind = np.flatnonzero(np.array(self.ahead) < 0)
        if len(behind) == 0:
            return 0.0
        if (year := int(behind[-1])) == len(self.ahead) - 1:
            return math.inf
        return year + self.ahead[year] / (self.ahead[year] - self.ahead[year + 1])


def _about(pick: Pick, lead: str) -> Dossier:
    return Dossier(case=pick.case, design=pick.design, value=strict(float(pick.row[lead])))


def read_dossier(folder: Path, pick: Pick, lead: str) -> Dossier | None:
    """None if there is none, or it is of another design, as after a longer search."""
    try:
        found = Dossier.model_validate_json(inside(folder, DOSSIER).read_bytes())
    except (OSError, ValidationError):
        return None
    own = _about(pick, lead)
    same = (found.case, found.design, found.value) == (own.case, own.design, own.value)
    return found if same else None


def is_own_design(pick: Pick, problem: SizingProblem, lead: str) -> bool:
    """A baseline may be run in a way of its own, and then its design alone does not give it."""
    if pick.row.name != BASELINE:
        return True
    return math.isclose(problem.metrics(pd.DataFrame([pick.design]))[lead][0], pick.row[lead])


def examine(
    pick: Pick, lead: str, problem: SizingProblem, rival: SizingProblem
) -> tuple[Dossier, dict[str, pd.DataFrame]]:
    """The dossier and its tables, from the problems of the pick's case and of its baseline's."""
    design, own = pick.design, is_own_design(pick, problem, lead)
    tables = problem.books(design, rival=not own)
    found = _about(pick, lead).model_dump()
    if tables:
        found["bill"] = tables["bill"].to_dict("records")
        found["has_storage"] = tables["bill"].attrs.get("has_storage")
    if (
        "cash_flow" in tables
        and pick.baseline
        and (theirs := rival.books(pick.baseline.design, rival=True))
    ):
        tables["baseline_cash_flow"] = flow = theirs["cash_flow"]
        found["ahead"] = list((flow["discounted"] - tables["cash_flow"]["discounted"]).cumsum())
    if (stress := problem.stress(design)) is not None:
        if not own:
            passes = stress["baseline_passes"]
            saving = np.where(passes, 0.0, np.nan)
            stress = stress.assign(passes=passes, reason="", life_cycle_saving=saving)
        tables["stress"], found["tests"] = stress, stress.to_dict("records")
    if own and problem.run_tables:
        tables |= {n: x for n, x in problem.tables(design).items() if n in problem.run_tables}
    if plain := rival.plain_baseline():
        found["plain_baseline"] = plain._asdict()
    if pick.row.name != BASELINE:
        found["caps"] = problem.caps(design)
        found["ends"] = range_ends(pick, problem)
    found["notices"] = problem.notices(design) if own else []
    return Dossier.model_validate(strict(found)), tables


def range_ends(pick: Pick, problem: SizingProblem | None = None) -> dict[str, str]:
    design, domain = pick.design, problem.domain if problem else {}
    return {
        name: end
        for name, variable in pick.record.variables.items()
        if variable.matters(design) and (end := held_back(variable, design[name], domain.get(name)))
    }


def write_dossier(folder: Path, dossier: Dossier, tables: dict[str, pd.DataFrame]) -> None:
    for stem, table in tables.items():
        write_csv(inside(folder, f"{stem}.csv"), table)
    write_json(inside(folder, DOSSIER), dossier.model_dump())


def discard_dossier(folder: Path) -> None:
    """Remove the files about a design that is no longer the recommended one."""
    if inside(folder, DOSSIER).exists():
        for name in (*(f"{stem}.csv" for stem in _TABLES), "cash_flow.png", DOSSIER):
            inside(folder, name).unlink(missing_ok=True)
