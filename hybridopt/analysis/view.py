"""Fronts as plots and pages need them, whether they are a run's cases or a comparison's runs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

from hybridopt.errors import InputError, suggest
from hybridopt.outputs.style import PALETTE, YELLOW
from hybridopt.problem.definitions import Metric, Variable

COLOURS = tuple(colour for colour in PALETTE if colour != YELLOW)  # too faint as a dot on white
MARKERS = ("o", "s", "^", "D", "v", "P", "<", ">")
# A longer legend would crowd the plot out.
_MOST_LEGEND_ENTRIES = 26


class Look(NamedTuple):
    """With no marker it stands for its colour alone."""

    label: str
    colour: str
    marker: str


class Mark(NamedTuple):
    """A design that is pointed out, with its variables and metrics."""

    label: str
    values: Mapping[str, Any]


@dataclass(frozen=True, kw_only=True, eq=False)
class FrontView:
    """The designs in `table` belong to the fronts that its column `case` names.

    `labels` has each front's label on every axis of `[cases]`, in the order of the fronts.
    """

    title: str
    table: pd.DataFrame
    labels: Mapping[str, Mapping[str, str]]
    variables: Mapping[str, Variable]
    metrics: Mapping[str, Metric]
    objectives: Sequence[Metric]
    picks: Sequence[Mark] = ()
    baselines: Sequence[Mark] = ()
    stand_ins: list[str] = field(default_factory=list)

    def part(self, name: str) -> Variable | Metric:
        parts: dict[str, Variable | Metric] = {**self.variables, **self.metrics}
        if name not in parts:
            raise InputError(f"unknown variable or metric '{name}'. {suggest(name, parts)}")
        return parts[name]

    def looks(self) -> tuple[dict[str, Look], list[Look]]:
        """How each front is drawn, and the legend that explains it.

        Many cases on two axes get a colour for one and a shape for the other. Otherwise both vary.
        """
        pairs = {name: _two_labels(labels) for name, labels in self.labels.items()}
        firsts, seconds = (list(dict.fromkeys(side)) for side in zip(*pairs.values(), strict=True))
        crossed = len(set(pairs.values())) == len(pairs) > len(firsts) + len(seconds)
        if crossed and len(firsts) <= len(COLOURS) and len(seconds) <= len(MARKERS):
            colours = dict(zip(firsts, COLOURS, strict=False))
            markers = dict(zip(seconds, MARKERS, strict=False))
            looks = {name: Look(name, colours[a], markers[b]) for name, (a, b) in pairs.items()}
            legend = [Look(label, colour, "") for label, colour in colours.items()]
            return looks, legend + [Look(label, "#555555", m) for label, m in markers.items()]
        looks = {
            name: Look(name, COLOURS[i % len(COLOURS)], MARKERS[(i + i // 8) % len(MARKERS)])
            for i, name in enumerate(self.labels)
        }
        found = set(self.table["case"])
        legend = [
            look if name in found else look._replace(label=f"{name} (none feasible)")
            for name, look in looks.items()
        ]
        return looks, legend if 1 < len(legend) <= _MOST_LEGEND_ENTRIES else []


def _two_labels(labels: Mapping[str, str]) -> tuple[str, str]:
    first, *others = list(labels.values()) or [""]
    return first, " / ".join(others)
