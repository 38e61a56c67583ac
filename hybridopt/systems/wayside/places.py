"""Which stations get storage, from variables whose meaning holds on a line of any length."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from hybridopt.errors import InputError, choose
from hybridopt.inputs.limits import refuse_above
from hybridopt.models.train import Line
from hybridopt.problem.definitions import Arrays, Variable
from hybridopt.problem.spec import Range
from hybridopt.systems.wayside.spec import StorageKeys, WaysideSpec

MAX_STATIONS = 1_000
_SPREAD = {"sites": "Sites", "first_station": "First station", "last_station": "Last station"}


class Places:
    """A line's stations, which users number from 1, and those of them that may hold storage."""

    def __init__(self, line: Line, keys: StorageKeys) -> None:
        refuse_above(MAX_STATIONS, len(line.stops), "stations", line.name, "Split the line.")
        self.position_m = np.array([stop.position_m for stop in line.stops])
        self.names = [stop.name or f"station {n}" for n, stop in enumerate(line.stops, 1)]
        count = len(self.names)
        self.allowed = np.unique([self._index(x) for x in keys.stations or range(1, count + 1)])
        self.spread = keys.placement == "spread"
        if self.spread:
            sites, *ends = (
                Variable(name, int(name != "sites"), math.inf, integer=True, label=label)
                for name, label in _SPREAD.items()
            )
            self.domain = [sites, *(replace(v, control=True, needs=(("sites",),)) for v in ends)]
            self.defaults = {"sites": len(self.allowed), "first_station": 1, "last_station": count}
            self.nowhere = self.defaults | {"sites": 0}
        else:
            self.domain = [
                Variable(f"station_{i + 1}", 0, math.inf, integer=True, label=f"Sets at {name}")
                for i, name in enumerate(self.names)
                if i in self.allowed
            ]
            self.defaults = {variable.name: 1 for variable in self.domain}
            self.nowhere = dict.fromkeys(self.defaults, 0)

    def _index(self, station: str | int) -> int:
        if isinstance(station, str):
            try:
                return self.names.index(choose(station, self.names, "station"))
            except InputError as error:
                raise InputError(f"storage.stations: {error}") from None
        if not 1 <= station <= len(self.names):
            raise InputError(
                f"storage.stations: there is no station {station}. "
                f"Number them from 1 to {len(self.names)}."
            )
        return station - 1

    def fitted(self, spec: WaysideSpec) -> WaysideSpec:
        """`spec` with the variables for places that this line and this placement have."""
        variables, design = dict(spec.variables), dict(spec.design)
        for name in _SPREAD:
            if not self.spread:
                variables.pop(name, None)
                design.pop(name, None)
            elif span := variables.get(name):
                most = len(self.allowed if name == "sites" else self.names)
                ends = {"min": min(span.min, most), "max": min(span.max, most)}
                variables[name] = span.model_copy(update=ends)
        for name in () if self.spread else self.defaults:
            if name not in design:
                variables.setdefault(name, Range(min=0, max=1))
        return spec.model_copy(update={"variables": variables, "design": design})

    def sets(self, designs: Arrays) -> NDArray:
        """[design, station]: how many sets of the design's stores stand there."""
        columns = np.column_stack([designs[name] for name in self.defaults])
        sets = np.zeros((len(columns), len(self.names)))
        if not self.spread:
            sets[:, self.allowed] = columns
            return sets
        first, last = np.minimum(np.sort(columns[:, 1:]), len(self.names)).T - 1
        lowest = np.searchsorted(self.allowed, first)
        room = np.searchsorted(self.allowed, last, side="right") - lowest
        count = np.minimum(columns[:, 0], room).astype(int)
        row, site = np.nonzero(np.arange(len(self.allowed)) < count[:, None])
        apart = (room - 1) / np.maximum(count - 1, 1)
        rank = np.where(count[row] == 1, 0.5, site) * apart[row]  # a lone site takes the middle
        sets[row, self.allowed[lowest[row] + np.floor(rank + 0.499).astype(int)]] = 1
        return sets

    def plainest(self, designs: Arrays) -> Arrays:
        """The variables for places, so written that equal placings have equal values."""
        if not self.spread:
            return {}
        used = self.sets(designs) > 0
        return {
            "sites": used.sum(axis=1).astype(float),
            "first_station": used.argmax(axis=1) + 1.0,
            "last_station": len(self.names) - used[:, ::-1].argmax(axis=1).astype(float),
        }

    def caps(self, design: dict[str, float]) -> dict[str, str]:
        """The variables for places that the line itself keeps from growing."""
        if not self.spread:
            return {}
        count, room = len(self.names), len(self.allowed)
        line = f"the line has {count} stations"
        caps = {name: line for name in _SPREAD if design[name] >= count}
        if design["sites"] >= room and room < count:
            caps["sites"] = f"storage.stations names {room} of the line's stations"
        return caps

    def describe(self, position_m: float) -> str:
        """'1,250 m, between Kléber and Mouzimpré'."""
        nearest = int(np.abs(self.position_m - position_m).argmin())
        if abs(self.position_m[nearest] - position_m) < 1:
            return f"{position_m:,.0f} m, at {self.names[nearest]}"
        after = int(np.searchsorted(self.position_m[1:-1], position_m))
        return f"{position_m:,.0f} m, between {self.names[after]} and {self.names[after + 1]}"
