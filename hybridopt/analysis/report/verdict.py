"""The decision in plain words, which the report's first screen and the summary share."""

import math
import re
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from hybridopt.analysis.advice import BASELINE, Pick
from hybridopt.analysis.dossier import BillLine, Dossier, Test, range_ends
from hybridopt.analysis.report.wording import (
    amount,
    bracketed,
    case_title,
    counted,
    gist,
    in_words,
    joined,
    lower,
    percent,
)
from hybridopt.analysis.stored import StoredRun
from hybridopt.outputs.text import rounded
from hybridopt.problem.common_metrics import CO2
from hybridopt.problem.definitions import Metric, name_of
from hybridopt.problem.stress import PLAIN

_MOST_FIGURES = 5
_COUNTED = ("set", "sets", "unit", "units", "site", "sites", "lot")


class Figure(NamedTuple):
    """One headline figure. `tone` is "good", "bad" or ""."""

    label: str
    value: str
    note: str = ""
    tone: str = ""

    def __str__(self) -> str:
        return f"{self.label}: {self.value}{', ' * bool(self.note)}{self.note}."


class Verdict:
    """Of a run that has a recommended design."""

    def __init__(self, run: StoredRun) -> None:
        assert run.pick is not None
        self.run, self.pick, self.lead = run, run.pick, run.lead
        self.known = run.dossier is not None
        self.dossier = run.dossier or Dossier(case="", design={}, value=None)
        # Where the baseline wins, its figures are set against what is run today.
        self.compared, self.rival = self.pick, "the baseline"
        if self.pick.is_baseline:
            today = replace(self.pick, baseline=self.dossier.plain_baseline)
            saves = (today.gain(self.lead) or 0) > 0
            self.compared, self.rival = (
                replace(today, baseline=None) if not saves else today,
                "today",
            )

    def headline(self) -> str:
        pick, lines = self.pick, _main_lines(self.dossier.bill)
        if pick.is_baseline and pick.baseline and self.run.record.system is None:
            return f"Keep to the baseline: {pick.baseline.label}"
        what, none = joined([_bought(line) for line in lines]), self.dossier.has_storage is False
        if not lines and pick.is_baseline:
            return "Do not hybridise: storage does not pay here"
        if not lines:
            return f"Choose {in_words(pick.sizes or pick.inputs) or 'the design as it is'}"
        for line in self.dossier.bill:
            what += f", at {counted(round(line.quantity), 'site')}" * (line.unit == "sites")
        if any(test.counts and not test.passes for test in self.dossier.tests):
            return f"The best found is {what}, but it does not hold"
        if none and pick.is_baseline and all(line.unit == "sets" for line in lines):
            return f"Do not hybridise: buy {what}"
        return f"Buy {what}" + ", and no storage" * none

    def reason(self, brief: bool = False) -> str:
        """Why this design, and what its savings are measured against."""
        run, pick, lead = self.run, self.pick, self.lead
        sentences, case = [], case_title(run, pick.case)
        if not run.cases_compete:
            sentences.append(f"This is for the case {case}")
        elif len(run.cases) > 1 and not pick.is_baseline:
            sentences.append(f"The best case is {case}")
        if not pick.is_baseline:
            among = "all the designs in the ranges" if pick.record.proven else "the designs found"
            best = f"{'highest' if lead.maximise else 'lowest'} {name_of(lead)}"
            sentences.append(f"It has the {best} of {among}")
        elif pick.baseline and not brief:
            sentences.append(f"The baseline is the best buy: {pick.baseline.label}")
        if pick.is_baseline and run.options:
            nearest = run.options[0]
            kind = "design found with storage" if nearest.has_life else "other design found"
            extra = amount(-(nearest.gain(lead) or 0), lead)
            sentences.append(f"The cheapest {kind} costs {extra} more over its life")
            if not (brief or pick.record.proven):
                sentences[-1] += ", though a longer search may narrow that"
        if rival := self.compared.baseline:
            which = "today's practice" if pick.is_baseline else "the baseline"
            which = (
                which.removeprefix("the ").capitalize() if brief else f"Savings are against {which}"
            )
            sentences.append(f"{which}: {rival.label}")
        return " ".join(f"{sentence}." for sentence in sentences)

    def money(self) -> list[Figure]:
        pick, found = self.pick, []
        if investment := pick.metric("investment"):
            found.append(self._figure("Costs now", investment))
        if total := pick.metric("total_cost"):
            years = len(self.dossier.ahead) - 1
            span = f"Costs over {counted(years, 'year')}" if years > 0 else _label(total)
            found.append(self._figure(span, total))
        if (years_on := self.dossier.payback_years) is not None and not pick.is_baseline:
            found.append(_payback(years_on, self.dossier.ahead))
        return found

    def results(self) -> list[Figure]:
        """Fuel and CO₂, and as many other objectives as there is room for beside `money`."""
        pick, metrics = self.pick, self.pick.record.metrics
        told = pick.metric("investment"), pick.metric("total_cost")
        fuel = [m for m in metrics.values() if m.role == "fuel" and self._is_used(m)]
        co2 = [m for m in metrics.values() if m.name == CO2.name and self._is_used(m)]
        aims = [metrics[name] for name in pick.record.objectives]
        others = [m for m in aims if m not in (*told, *fuel, *co2)]
        room = _MOST_FIGURES - len(self.money()) - len(fuel[:1] + co2)
        return [self._figure(_label(m), m) for m in [*fuel[:1], *others[:room], *co2]]

    def _is_used(self, metric: Metric) -> bool:
        return bool(self.pick.row[metric.name] or self.compared.before(metric))

    def _figure(self, label: str, metric: Metric) -> Figure:
        pick = self.compared
        value, gain = amount(pick.row[metric.name], metric), pick.gain(metric)
        if gain is None:
            return Figure(label, value)
        if gain == 0:
            return Figure(label, value, f"as {self.rival}")
        gap = amount(abs(gain), metric)
        if metric.role == "investment" and pick.before(metric) == 0:
            return Figure(label, value, "all of it extra")
        if metric.role == "investment":
            return Figure(label, value, f"{gap} {'less' if gain > 0 else 'more'} than {self.rival}")
        gap += percent(gain, pick.before(metric))
        if gain > 0 and (metric.is_cost or metric.role == "fuel" or metric.name == CO2.name):
            return Figure(label, value, f"saves {gap}", "good")
        more = "more" if (gain > 0) == metric.maximise else "less"
        return Figure(label, value, f"{gap} {more}", "good" if gain > 0 else "bad")

    def holds(self, brief: bool = False) -> Figure | None:
        """The stress tests in a sentence. None for a problem that has no such thing."""
        tests = self.dossier.tests
        if not tests:
            if self.run.record.system is None:
                return None
            return Figure("Not stress-tested.", "It serves the duty as given, perhaps only just.")
        needed = [test for test in tests if test.counts]
        failed = [test for test in needed if not test.passes]
        extra = list(dict.fromkeys(t.test for t in tests if not (t.counts or t.passes)))
        note = f"Not required, and not passed: {joined(extra)}." if extra else ""
        if failed:
            text = f"It fails {len(failed)} of {len(needed)} stress tests. {_failure(failed[0])}"
            cure = "With margins.required = true, a search takes only designs that hold."
            return Figure("It does not hold.", text, cure * (not brief), "bad")
        names = list(dict.fromkeys(test.test for test in needed if test.test != PLAIN))
        if not names:
            return Figure("It serves the duty.", "No stress test is required of it.", note)
        names = list(dict.fromkeys(re.sub("^(all at once), .*", r"\1", name) for name in names))
        which = counted(len(needed) - sum(t.test == PLAIN for t in needed), "stress test")
        which = which if brief else f"these tests: {'; '.join(names)}"
        return Figure("It holds.", f"It passes {which}.", note, "good")

    def storage_share(self, brief: bool = False) -> str:
        """How much of the saving on today's way of running needs the storage."""
        pick, plain, total = self.pick, self.dossier.plain_baseline, self.pick.metric("total_cost")
        if not (plain and total) or (gain := pick.gain(total)) is None:
            return ""
        without = (plain.metrics.get(total.name) or 0) - (pick.before(total) or 0)
        if without <= 1e-3 * abs(pick.row[total.name]) or gain < 0 or pick.is_baseline:
            return ""
        text = f"Against today's practice, {plain.label}, it saves {amount(gain + without, total)}"
        if brief:
            text = f"Against today's practice it saves {amount(gain + without, total)}"
        if self.dossier.has_storage is False:
            return f"{text}, with no storage."
        means, them = "the storage", "it"
        if pick.row.get("renewable_fraction"):  # a site's baseline has neither
            means, them = "the renewables and the storage", "them"
        if brief:
            return f"{text}, and {100 * gain / (gain + without):.0f} % of that needs {means}."
        return (
            f"{text}. Of that, {amount(gain, total)}{percent(gain, gain + without)} needs {means}: "
            f"the baseline gets the rest without {them}."
        )

    def cautions(self) -> list[str]:
        """What a reader must know before acting on it. Of a notice, only the gist."""
        pick, lead, notes = self.pick, self.lead, []
        if pick.baseline and pick.baseline.metrics.get("feasible") is False:
            why = pick.baseline.metrics.get("reason")
            notes.append(f"The baseline is itself infeasible: {why}.")
        elif (pick.gain(lead) or 0) < 0 and not pick.is_baseline:
            notes.append(f"No design on the front beats the baseline in {name_of(lead)}.")
        notes += map(gist, self.dossier.notices)
        return notes + self.bounds(settings=False)

    def bounds(self, settings: bool) -> list[str]:
        """What keeps its sizes, or else its settings, from going further."""
        pick, notes = self.pick, []
        if pick.row.name == BASELINE:
            return []
        ends = self.dossier.ends if self.known else range_ends(pick)
        capped: dict[str, list[str]] = {}
        for variable, value in pick.inputs.items():
            if variable.control != settings:
                continue
            name, cap = name_of(variable), self.dossier.caps.get(variable.name)
            if cap and ends.get(variable.name) != "min":
                # Where larger ones were tried and lost, the cap holds nothing back.
                largest = value >= self.run.front_of(pick.case)[variable.name].max()
                capped.setdefault(cap, []).extend([name] * bool(value and largest))
            elif end := ends.get(variable.name):
                top, verb = ("top", "Raise") if end == "max" else ("bottom", "Lower")
                cure = f"{verb} variables.{variable.name}.{end}"
                if variable.choices:
                    cure = f"Add to variables.{variable.name}.values"
                notes.append(
                    f"{name[0].upper()}{name[1:]}: {amount(value, variable)} is the {top} of the "
                    f"range searched. {cure}{'' if self.known else ', if that is possible,'}."
                )
        return notes + [
            f"The {joined(names)} can go no higher: {cap.rstrip('.')}."
            for cap, names in capped.items()
            if names
        ]


def what_it_buys(
    option: Pick, pick: Pick, lead: Metric, others: list[Metric], brief: bool = False
) -> str:
    """What an alternative costs beyond the recommended design, and what it gives and takes."""
    gains: list[str] = []
    losses: list[str] = []
    for metric in others:
        new, old = option.row[metric.name], pick.row[metric.name]
        if pd.isna(new) or pd.isna(old) or abs(new - old) <= 0.01 * abs(old):
            continue
        size = amount(abs(new - old), metric)
        change = f"{size} {'more' if new > old else 'less'} {name_of(metric)}"
        if metric.role == "investment":
            change = f"{size} {'more' if new > old else 'less'} to pay now"
        (gains if (new > old) == metric.maximise else losses).append(change)
    extra = amount(abs(option.row[lead.name] - pick.row[lead.name]), lead)
    if lead.role == "total_cost":
        text = f"For {extra} more over its life"
    else:
        text = f"For {extra} {'less' if lead.maximise else 'more'} {name_of(lead)}"
    text += f": {joined(gains)}." if gains else ", nothing is much better."
    return text + (f" Against it: {joined(losses)}." if losses and not brief else "")


def _label(metric: Metric) -> str:
    return metric.label or metric.name


def _payback(years: float, ahead: list[float]) -> Figure:
    if math.isinf(years):
        return Figure("Pays back", "never", "within the project's life", "bad")
    if years == 0:
        return Figure("Pays back", "at once", "never behind the baseline", "good")
    when = (
        f"in {years:.1f} years"
        if years >= 0.95
        else f"in {counted(math.ceil(12 * years), 'month')}"
    )
    first = next(year for year, sum_so_far in enumerate(ahead) if sum_so_far >= 0)
    note = f"ahead in year {first}, then behind again" if first < years else "with discounting"
    return Figure("Pays back", when, note)


def _failure(test: Test) -> str:
    return f"{test.name[0].upper()}{test.name[1:]}: {test.reason.rstrip('.') or 'it fails'}."


def _main_lines(bill: list[BillLine]) -> list[BillLine]:
    """The parts that were sized. Two lines of one item, such as equal generators, become one."""
    merged: dict[tuple[str, str], BillLine] = {}
    for line in filter(_is_main, bill):
        key = line.item, line.unit
        before = merged[key].quantity if key in merged else 0
        merged[key] = line.model_copy(update={"quantity": before + line.quantity})
    return list(merged.values())


def _is_main(line: BillLine) -> bool:
    """A part that was sized, as opposed to a lump sum such as its fitting."""
    return line.unit not in _COUNTED or line.item.endswith("kW)")


def _bought(line: BillLine) -> str:
    """'2 diesel sets (500 kW)', '400 kWh of battery (LTO)', or '8 × NAME' for a named product."""
    item = bracketed(line.item.rpartition(": ")[2])
    if line.unit not in (*_COUNTED, "pieces"):
        return f"{quantity_of(line)} of {lower(item)}"
    noun, bracket, rating = item.partition(" (")
    if not re.fullmatch(r"(\w+ set|Inverter|Generator|Charger|Panel)", noun):
        return f"{line.quantity:,g} × {item}"
    return f"{line.quantity:,g} {lower(noun)}{'s' * (line.quantity != 1)}{bracket}{rating}"


def quantity_of(line: BillLine) -> str:
    if line.unit in _COUNTED:
        return f"{line.quantity:,g}"
    whole = line.unit in ("cells", "pieces") and line.quantity % 1 == 0
    return f"{rounded(int(line.quantity) if whole else line.quantity)} {line.unit}"
