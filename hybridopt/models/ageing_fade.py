"""How a battery's capacity falls over the years, and when its life ends."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

END_OF_LIFE_LOSS = 0.2
CALENDAR, CYCLING, COLD = range(3)


class Fade(NamedTuple):
    """Three losses of capacity that add up: by time, by cycling, and by cycling in the cold.

    Each loss is (rate · years)^exponent, as a fraction of the new capacity. The arrays have a row
    for each loss and a column for each battery.

    Attributes
    ----------
    rate
        How fast each loss advances [1/year].
    exponent
        Below 1, the loss slows down with age.
    straight_years
        The age after which a loss no longer slows down, and follows its tangent [years].
    """

    rate: NDArray
    exponent: NDArray
    straight_years: NDArray

    def losses(self, years: ArrayLike) -> NDArray:
        """The fraction of the capacity that each loss has taken at an age of `years`, in rows."""
        curved, straight = self._parts(years)
        return curved + straight

    def _parts(self, years: ArrayLike) -> tuple[NDArray, NDArray]:
        until = np.minimum(years, self.straight_years)
        curved = (self.rate * until) ** self.exponent
        return curved, curved * self.exponent * (years - until) / self.straight_years

    def years_to(self, loss: float, most_years: float) -> NDArray:
        """The age of each battery when its three losses add up to `loss` [years].

        Parameters
        ----------
        loss
            Fraction of the new capacity.
        most_years
            The answer for a battery that has lost less by then [years].
        """
        years = np.full(self.rate.shape[1], float(most_years))
        # The logarithm of the sum is convex in that of time, so Newton's steps fall steadily from
        # this upper bound. Their number is fixed, so that a life does not depend on its batch.
        for _ in range(6):
            curved, straight = self._parts(years)
            total = (curved + straight).sum(axis=0) + 1e-300
            slope = (self.exponent * curved + straight).sum(axis=0) + 1e-300
            years = years * np.minimum(loss / total, 1.0) ** (total / slope)
        return years


def fade_of(
    rates: tuple[ArrayLike, ...], exponents: tuple[float, ...], straight_years: ArrayLike = np.inf
) -> Fade:
    """A `Fade` from the rate and the exponent of each of its three losses.

    Parameters
    ----------
    rates
        For time, cycling and cold: one number, or one for each battery [1/year].
    exponents
        In the same order.
    straight_years
        The age after which a loss no longer slows down [years]. Default: never.
    """
    rate = np.array(np.broadcast_arrays(*map(np.atleast_1d, rates)), dtype=float)
    return Fade(rate, np.array(exponents)[:, None], np.asarray(straight_years))


def charge_levels(mean: NDArray, square: NDArray, cube: NDArray) -> tuple[NDArray, NDArray]:
    """Two states of charge, and the share of the time at each, that stand for a whole history.

    They have the history's mean, mean square and mean cube (Gauss's quadrature). So they are exact
    for a battery that rests at one or two levels, and for any wear that is cubic in the charge.

    Parameters
    ----------
    mean, square, cube
        Means over time of the state of charge (a fraction), of its square and of its cube, for each
        battery.

    Returns
    -------
    levels : NDArray
        The lower and the upper state of charge, in two rows.
    shares : NDArray
        The share of the time at each.
    """
    variance = np.maximum(square - mean * mean, 1e-10)
    lean = (cube - mean * (3 * square - 2 * mean * mean)) / (2 * variance)
    spread = np.sqrt(lean * lean + variance)
    sides = np.array([[-1.0], [1.0]])
    return np.clip(mean + lean + sides * spread, 0.0, 1.0), 0.5 - sides * lean / (2 * spread)
