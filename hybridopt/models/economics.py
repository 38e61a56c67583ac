"""Present values over a project's life. Yearly costs fall at each year's end."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray


class Discounting(NamedTuple):
    """The present values of payments over a project's life.

    A part is replaced at the moment at which its life ends. Where a method takes that life, as
    `life_years`, NaN or infinity means that the part never wears out.

    Attributes
    ----------
    years
        The project's life [years].
    rate
        The discount rate, as a fraction a year.

    References
    ----------
    Olmos et al., "Li-ion Battery-based Hybrid Diesel-Electric Railway Vehicle", Eqs. 10 to 12. The
    salvage value is our addition.
    """

    years: float
    rate: float

    def annuity(self) -> float:
        """The present value of 1 paid at the end of every year of the project."""
        return float(self._series(1.0, self.years))

    def replacements(self, life_years: ArrayLike) -> NDArray:
        """How often a part is bought again. One whose life ends with the project is not."""
        return np.maximum(np.ceil(self._lives(life_years) - 1e-9) - 1, 0.0)

    def replacement_factor(self, life_years: ArrayLike) -> NDArray:
        """The present value of all the replacements of a part that costs 1."""
        count = self.replacements(life_years)
        return self._series(np.where(count > 0, life_years, 1.0), count)

    def replacements_by_year(self, life_years: float) -> tuple[NDArray, NDArray]:
        """One part's replacements in each year from year 0 on, and their present value.

        The value is for a part that costs 1, and adds up to `replacement_factor`.
        """
        total = self.replacements(life_years)
        interval = life_years if total > 0 else 1.0
        so_far = np.minimum(np.floor(np.arange(self.years + 1) / interval + 1e-9), total)
        return np.diff(so_far, prepend=0), np.diff(self._series(interval, so_far), prepend=0)

    def salvage_factor(self, life_years: ArrayLike) -> NDArray:
        """The present value of what is left of a part that costs 1, when the project ends.

        The last part bought is worth the share of its life that it has not used.
        """
        left = np.maximum(self.replacements(life_years) + 1 - self._lives(life_years), 0.0)
        return left * (1 + self.rate) ** -self.years

    def _lives(self, life_years: ArrayLike) -> NDArray:
        life_years = np.asarray(life_years, dtype=float)
        return np.where(np.isnan(life_years), 0.0, self.years / life_years)

    def _series(self, interval_years: ArrayLike, count: ArrayLike) -> NDArray:
        """The present value of `count` payments of 1, one at the end of each interval."""
        if self.rate == 0:
            return np.asarray(count, dtype=float)
        growth = np.log1p(self.rate) * np.asarray(interval_years)
        return -np.expm1(-growth * count) / np.expm1(growth)
