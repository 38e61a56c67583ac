"""AgeingFit: a measured law as `ho.fit_ageing` returns it."""

import os
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hybridopt.components.storage.measured_life import MeasuredLife
from hybridopt.errors import InputError
from hybridopt.inputs.battery.ageing_tests import AgeingTests, read_conditions
from hybridopt.outputs.ageing_plots import plot_tests
from hybridopt.outputs.text import Sections, as_text


class AgeingFit:
    """An ageing law, as `fit_ageing` returns it. It can be the value of `battery.ageing`.

    Attributes
    ----------
    coefficients
        The fitted coefficients, by name. docs/ageing.md gives the law's equations.
    coverage
        The conditions that the tests covered, by name.
    errors
        A table of how well the law predicts each test when that test is left out of the fit.
    """

    def __init__(self, life: MeasuredLife, battery_keys: dict[str, Any]) -> None:
        self._life, self.battery_keys = life, battery_keys
        self.coefficients: dict[str, float] = life.law.coefficients._asdict()
        self.coverage: dict[str, Any] = life.law.coverage._asdict()

    def capacity(self, conditions: str | os.PathLike[str] | pd.DataFrame) -> pd.Series:
        """Predict the share of the new capacity that is left, for each row of `conditions`.

        `conditions` is a file or a DataFrame with the columns of `fit_ageing`'s tests. It needs no
        `test` or `capacity`.
        """
        if isinstance(conditions, str | os.PathLike):
            source: Any = Path(conditions).expanduser()
        elif isinstance(conditions, pd.DataFrame):
            source = conditions
        else:
            raise InputError(f"expected a file's name or a DataFrame, not {conditions!r:.60}.")
        left = np.maximum(1 - self._life.law.losses(read_conditions(source)).sum(axis=0), 0.0)
        is_aligned = isinstance(source, pd.DataFrame) and len(source) == len(left)
        return pd.Series(left, source.index if is_aligned else None, name="capacity")

    @cached_property
    def errors(self) -> pd.DataFrame:
        """A row for each test's last check-up, with the `measured` and the `fitted` capacity.

        `left_out` is the capacity by a fit to the other tests alone, and `error` is that less the
        measured one. All are shares of the new capacity, and come before any anchor.
        """
        fit, tests = self._life.fit, self._tests()
        last = tests.check_ups.rows(tests.last_rows)
        measured, left_out = 1 - last.loss, 1 - fit.left_out[tests.last_rows]
        columns = {
            "test": tests.names,
            "measured": measured,
            "fitted": 1 - fit.law.losses(last.conditions).sum(axis=0),
            "left_out": left_out,
            "error": left_out - measured,
        }
        return pd.DataFrame(columns)

    def plot(self) -> Any:
        """Draw each test beside the law, and beside a fit without it. Return the axes."""
        fit, check_ups = self._life.fit, self._tests().check_ups
        fitted = fit.law.losses(check_ups.conditions).sum(axis=0)
        return plot_tests(check_ups, {"Fitted": fitted, "Fitted without this test": fit.left_out})

    def _tests(self) -> AgeingTests:
        if (tests := self._life.fit.tests) is None:
            raise InputError(
                f"the tests behind {self._life.name} are not shipped. docs/ageing.md has their "
                "plots and errors."
            )
        return tests

    def __str__(self) -> str:
        error = self._life.error
        missed = "unknown, with one test" if error is None else f"{error:.0%} of the loss"
        coverage = {
            name: " to ".join(f"{x:.4g}" for x in np.atleast_1d(span))
            for name, span in self.coverage.items()
        }
        sections: Sections = {
            "Law": self._life.lines() | {"error on left-out tests": missed},
            "The tests cover": coverage,
            "Coefficients": {name: f"{x:.3g}" for name, x in self.coefficients.items()},
        }
        return as_text("Ageing law", sections)

    def __repr__(self) -> str:
        return f"<AgeingFit: {self._life.name}>"
