"""What it means for wayside storage to pass a stress test.

Where the line cannot work without storage, a design must hold up the supply in every test. Where it
can, storage is bought for its saving: it must keep most of that, and leave the supply no worse than
it is without storage in the same test. The saving is in energy, so that no price enters a test. But
the storage costs most of what it saves, so a small loss of energy is a large one of money. What the
thresholds lose by lagging the supply can be avoided, and has a tight limit of its own.
"""

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from hybridopt.inputs.schema import Fraction, NonNegative
from hybridopt.problem.definitions import Arrays
from hybridopt.problem.margins import Conditions, Margins

# Of a constraint's scale: by so much a design may miss what the line misses without it.
_NO_WORSE = 0.02
# Of the energy bought. A smaller loss is within what the periodic states leave unsettled.
_NOISE = 1e-4
# By these shares of a saving, a sample of the day may lose less or more than is allowed while the
# whole day does the opposite. They are from the designs that a search meets on the bundled line.
_TOO_CLOSE = (-0.05, 0.15)
# The savings that a stressed day's is compared with, by their name in its operation.
REFERENCES = {
    "plain_saved_kwh": "on a plain day",
    "unlagged_saved_kwh": "with thresholds that follow the supply exactly",
}


class WaysideMargins(Margins):
    FOLLOWS = ("demand", "worn", "supply_voltage")

    supply_voltage: NonNegative = Field(
        0.02,
        le=0.2,
        description="Adds tests with the no-load voltage higher and lower by this share; 0 for no "
        "such test. Default: assumed.",
    )
    kept_saving: Fraction = Field(
        0.5,
        description="The share of its energy saving that a design must keep in each test, on a "
        "line that works without storage. Default: assumed.",
    )
    max_lag_loss: Fraction = Field(
        0.1,
        description="The share of that saving which may be lost because the thresholds lag behind "
        "a higher or lower supply voltage. Default: assumed.",
    )

    def usual(self) -> dict[str, Conditions]:
        share = self.supply_voltage
        ways = {"higher": 1 + share, "lower": 1 - share} if share else {}
        return super().usual() | {
            f"supply {100 * share:g} % {way}": Conditions(supply_voltage=factor)
            for way, factor in ways.items()
        }

    def lost_savings(self, operation: Arrays) -> Arrays:
        """The loss beyond what is allowed, as a share of each saving in `REFERENCES`."""
        return {name: np.maximum(share, 0.0) for name, share in self._excess(operation).items()}

    def is_close(self, operation: Arrays) -> NDArray:
        """Which designs lose so nearly what is allowed that a sample of the day cannot decide."""
        worst = np.max(list(self._excess(operation).values()), axis=0)
        return (_TOO_CLOSE[0] < worst) & (worst < _TOO_CLOSE[1]) & (operation["sets"] > 0)

    def _excess(self, operation: Arrays) -> Arrays:
        """The share that is lost of each saving that `operation` has, less the share allowed."""
        noise_kwh, shares = _NOISE * operation["substation_kwh"] + 1e-9, {}
        allowances = 1 - self.kept_saving, self.max_lag_loss
        for name, allowed in zip(REFERENCES, allowances, strict=True):
            if name in operation:
                size_kwh = np.abs(operation[name])
                lost_kwh = operation[name] - operation["saved_kwh"]
                shares[name] = (lost_kwh - allowed * size_kwh - noise_kwh) / (size_kwh + noise_kwh)
        return shares


def beyond(misses: Arrays, without: Arrays) -> Arrays:
    """The part of each miss that the line does not have `without` storage."""
    return {
        name: np.maximum(miss - without[name] - _NO_WORSE * (without[name] > 0), 0.0)
        for name, miss in misses.items()
    }
