"""Phrases about a run, which the terminal, a notebook and the report share."""

import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from hybridopt.analysis.shortlist import Shortlist
from hybridopt.analysis.stored import StoredRun
from hybridopt.outputs.text import rounded
from hybridopt.problem.definitions import Metric, Variable, name_of


def number(value: Any, part: Variable | Metric) -> str:
    """Three significant figures, but a count in full."""
    return rounded(int(value) if part.integer and pd.notna(value) and value % 1 == 0 else value)


def amount(value: Any, part: Variable | Metric) -> str:
    return "none" if pd.isna(value) else f"{number(value, part)} {part.unit}".strip()


def percent(part: float, whole: float | None) -> str:
    """' (13.4 %)', to follow an amount."""
    return f" ({rounded(round(100 * abs(part / whole), 1))} %)" if whole else ""


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: list[str], most: int = 6) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def joined(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def lower(text: str) -> str:
    """For the middle of a sentence. 'PV' stays as it is."""
    return text if text[1:2].isupper() else text[:1].lower() + text[1:]


def in_words(sizes: Mapping[Variable, float], products: bool = True) -> str:
    """'gensets 1, battery modules 20', without the parts of which there are none."""

    def told(variable: Variable, size: float) -> str:
        count = size / variable.step if products and variable.product and variable.step else 0
        if count and abs(count - round(count)) < 1e-6:
            return f"{round(count):,} × {bracketed(variable.product)}"
        return f"{name_of(variable)} {amount(size, variable)}"

    some = {variable: value for variable, value in sizes.items() if value} or sizes
    return listed([told(*size) for size in some.items()], 8)


def bracketed(item: str) -> str:
    """'Panel (450 W)' for 'Panel, 450 W', so that it can stand in a list."""
    return re.sub(r", ([^,()]*)$", r" (\1)", item)


def case_title(run: StoredRun, name: str) -> str:
    """A case's name. A bare number comes with the key that it is the value of."""
    labels = run.record.cases[name].labels
    told = [f"{key} = {x}" if re.fullmatch(r"[-+.e\d]+", x) else x for key, x in labels.items()]
    return name if told == list(labels.values()) else ", ".join(told)


def extent(run: StoredRun) -> str:
    """How much was searched, and whether the front is exact."""
    cases = run.record.cases.values()
    exact = sum(case.proven for case in cases)
    text = f"{counted(sum(case.evaluations for case in cases), 'design')} evaluated"
    if len(cases) > 1:
        text += f" in {len(cases)} cases"
    if run.front.empty:
        whole = ", which is every design in the ranges" if exact == len(cases) else ""
        return f"{text}{whole}. None is feasible."
    if exact == len(cases):
        proof = "exact: every design in the ranges was evaluated"
    elif exact:
        proof = f"exact in {exact} of the cases, and the best found in the others"
    else:
        proof = "the best found, not proven exact"
    return f"{text}, {len(run.front):,} on the front. The front is {proof}."


def merging(short: Shortlist, front_rows: int) -> str:
    """How the shortlist was drawn from the front."""
    text = (
        f"The front's {counted(front_rows, 'design')} come to "
        f"{counted(len(short.rows), 'different purchase')}, each with its best settings. "
    )
    if short.tolerance > 1:
        return f"{text}There is room only for the best of each kind."
    text += (
        f"Designs count as one if all their sizes differ by less than {100 * short.tolerance:g} %, "
        "or all their objectives by less than that share of their spread."
    )
    if short.dear_tolerance > 1:
        text += " Of those dearer than the baseline, only the best of each kind is kept."
    elif short.dear_tolerance != short.tolerance:
        text += f" Among those dearer than the baseline it is {100 * short.dear_tolerance:g} %."
    return text


def cautions(run: StoredRun) -> list[str]:
    """What a reader must know of the run as a whole."""
    notes = [run.record.price_notice] if run.record.repriced else []
    if run.status != "complete":
        notes.append("This run is not finished. `hybridopt resume` finishes it, or says why not.")
    if run.pick and (barren := run.barren_cases):
        notes.append(f"No feasible design in {counted(len(barren), 'case')}: {listed(barren)}.")
    return notes


def gist(notice: str) -> str:
    """A notice without the details after its colon. It may begin "In SCENARIO: "."""
    kept = notice.split(": ")[: 2 if notice.startswith("In ") else 1]
    return f"{': '.join(kept).rstrip('.')}."
