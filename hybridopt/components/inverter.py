"""An inverter in a kernel. Its power is positive from the DC bus to the AC side."""

from typing import NamedTuple

from hybridopt.engine.curves import clamp, larger, smaller
from hybridopt.engine.jit import method


class Balance(NamedTuple):
    unmet_kw: float
    spilled_kw: float
    sold_kw: float
    loss_kw: float


class Inverter(NamedTuple):
    """One design's inverter, which also charges. Its ratings are on the AC side."""

    rated_kw: float
    peak_kw: float  # what it and the battery can give for a short time
    out_efficiency: float
    in_efficiency: float
    inverse_out: float
    inverse_in: float

    @method
    def sides_kw(self, demand_kw: float, pv_kw: float, wind_kw: float) -> tuple[float, float]:
        """What the AC side asks for, and what the bus has beside its battery."""
        return demand_kw, pv_kw + wind_kw

    @method
    def to_ac_kw(self, dc_kw: float) -> float:
        ac_kw = smaller(dc_kw * self.out_efficiency, dc_kw * self.inverse_in)
        return clamp(ac_kw, -self.rated_kw, self.rated_kw)

    @method
    def to_dc_kw(self, ac_kw: float) -> float:
        ac_kw = clamp(ac_kw, -self.rated_kw, self.rated_kw)
        return larger(ac_kw * self.inverse_out, ac_kw * self.in_efficiency)

    @method
    def beyond_peak_kw(self, peak_kw: float, steady_kw: float) -> float:
        """How much of a short peak is left, where it can give `steady_kw` throughout the step."""
        return peak_kw - larger(self.peak_kw, steady_kw)

    @method
    def overload_kw(self, left_kw: float, unmet_kw: float) -> float:
        """What is left of a short peak counts only where the step's mean is met."""
        return 0.0 if unmet_kw > 1e-9 else larger(left_kw, 0.0)

    @method
    def worst_kw(self, so_far_kw: float, overload_kw: float) -> float:
        return larger(so_far_kw, overload_kw)

    @method
    def settle(self, need_kw: float, dc_kw: float, export_kw: float) -> Balance:
        """Of the bus's `dc_kw`, the AC side takes what it needs, and up to `export_kw` is sold."""
        offered_kw = self.to_ac_kw(dc_kw)
        given_kw = clamp(need_kw + export_kw, smaller(offered_kw, 0.0), offered_kw)
        unmet_kw = larger(need_kw - given_kw, 0.0)
        sold_kw = clamp(given_kw - larger(need_kw, 0.0), 0.0, export_kw)
        loss_kw = self.to_dc_kw(given_kw) - given_kw
        spilled_kw = larger(dc_kw - loss_kw - need_kw + unmet_kw - sold_kw, 0.0)
        return Balance(unmet_kw, spilled_kw, sold_kw, loss_kw)


class OneBus(NamedTuple):
    """In place of an Inverter, where the load and every source are counted at the DC bus."""

    unused: float = 0.0

    @method
    def sides_kw(self, demand_kw: float, pv_kw: float, wind_kw: float) -> tuple[float, float]:
        return demand_kw - pv_kw - wind_kw, -0.0  # the zero that the compiler need not add

    @method
    def to_ac_kw(self, dc_kw: float) -> float:
        return dc_kw

    @method
    def to_dc_kw(self, ac_kw: float) -> float:
        return ac_kw

    @method
    def beyond_peak_kw(self, peak_kw: float, steady_kw: float) -> float:
        return 0.0

    @method
    def overload_kw(self, left_kw: float, unmet_kw: float) -> float:
        return 0.0

    @method
    def worst_kw(self, so_far_kw: float, overload_kw: float) -> float:
        return so_far_kw

    @method
    def settle(self, need_kw: float, dc_kw: float, export_kw: float) -> Balance:
        unmet_kw = larger(need_kw - dc_kw, 0.0)
        return Balance(unmet_kw, unmet_kw - (need_kw - dc_kw), 0.0, 0.0)
