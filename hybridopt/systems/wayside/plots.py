"""One design as a picture: the rail's voltage, currents, charge and the 24-hour profile."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hybridopt.inputs.rail.timetables import clock
from hybridopt.models.dc_network import TRAIN
from hybridopt.outputs import style
from hybridopt.problem.simulation import Simulation, label_trace
from hybridopt.systems.wayside.detail import Detail
from hybridopt.systems.wayside.scenes import QUARTERS
from hybridopt.systems.wayside.spec import LABELS

COLOURS = {"battery": style.GREEN, "supercap": style.BLUE, "flywheel": style.PURPLE}
_PLACES = 400  # along the line, in the voltage map


def plot_trace(simulation: Simulation, detail: Detail, axes: Any = None) -> Any:
    """Four panels over the period with the lowest voltage, and one over the day."""
    if axes is None:
        axes = style.new_axes(5, size_in=(10, 13), height_ratios=[1.7, 1, 1, 1, 1])
    axes = style.stacked_axes(5, axes)
    steps, label = _window(detail, simulation.trace["min_voltage_v"].to_numpy())
    time_s = np.arange(len(steps)) * detail.step_s[steps[0]]
    _voltage_map(axes[0], detail, steps, time_s)
    _voltages(axes[1], simulation, detail, steps, time_s)
    _currents(axes[2], detail, steps, time_s)
    _charges(axes[3], detail, steps, time_s)
    profile = detail.profile()
    curves = {
        "Without storage": (profile["without_storage_kw"], style.GREY),
        "This design": (profile["total_kw"], style.BLUE),
    }
    plot_profile(axes[4], curves)
    for ax in axes[:4]:
        ax.set_xlim(0, max(time_s[-1], 1))
    axes[3].set_xlabel(label)
    _legends(axes)
    title = f"{simulation.problem.title}\n{_sizes(detail)}"
    label_trace(simulation, axes, title, wrap=True, fontsize=11)
    return axes


def plot_line(without: Detail, title: str, stand_ins: list[str]) -> Any:
    """The two trips, and the voltage and the load of the line without storage."""
    simulator, ladder = without.simulator, without.simulator.grid.ladder
    axes = style.new_axes(4, size_in=(10, 10))
    speed, power, voltage, day = axes
    ways = ("Out", style.BLUE, "-"), ("Back", style.ORANGE, "--")
    for journey, (label, colour, dashes) in zip(simulator.journeys, ways, strict=True):
        run, look = journey.sample(0.5), {"color": colour, "ls": dashes, "lw": 1, "label": label}
        speed.plot(run.position_m / 1000, run.speed_kmh, **look)
        power.plot(run.position_m / 1000, run.power_kw, **look)

    trains = ladder.fixed == TRAIN
    # A cell is longer than a train's step, so that every passing train is seen in it.
    stride_m = 1.1 * without.step_s.max() * max(trip.speed_m_s.max() for trip in simulator.journeys)
    cells = int(np.clip(simulator.line.length_m / stride_m, 1, _PLACES))
    edges_m = np.linspace(simulator.line.edges_m[0], simulator.line.edges_m[-1], cells + 1)
    lowest_v = np.full(len(edges_m) - 1, np.nan)
    cell = np.searchsorted(edges_m[1:-1], ladder.position_m[trains])
    np.fmin.at(lowest_v, cell, without.log.volts[trains])
    middle_km, passed = (edges_m[:-1] + edges_m[1:]) / 2000, ~np.isnan(lowest_v)
    voltage.plot(middle_km[passed], lowest_v[passed], color=style.RED, label="Lowest at a train")
    full_v, feeds = simulator.grid.limits.full_traction_v, simulator.substations
    voltage.axhline(full_v, color=style.GREY, ls="--", lw=0.8, label="Full traction")
    at_km = feeds.position_m / 1000
    voltage.plot(at_km, feeds.no_load_v, "v", color=style.BLACK, label="Substations at no load")
    for ax, label in zip(axes, ("Speed (km/h)", "A train (kW)", "Voltage (V)"), strict=False):
        ax.set(xlabel="Position (km)", ylabel=label, xlim=voltage.get_xlim())
    plot_profile(day, {"Without storage": (without.profile()["total_kw"], style.GREY)})
    _legends(axes)
    speed.set_title(title, pad=22, parse_math=False)
    style.mark_stand_ins(axes, stand_ins)
    return axes


def _legends(axes: Any) -> None:
    for ax in axes:
        if ax.get_legend_handles_labels()[0]:
            style.legend_above(ax, 5)


def _sizes(detail: Detail) -> str:
    design = detail.design
    parts = [
        f"{LABELS[name].lower()} {design[f'{name}_kwh']:.3g} kWh, {design[f'{name}_kw']:,.0f} kW"
        for name in detail.kinds
    ]
    return f"{detail.sets.sum():.0f} × ({'; '.join(parts)})" if parts else "No storage"


def _window(detail: Detail, min_voltage_v: np.ndarray) -> tuple[np.ndarray, str]:
    """The steps to show, and their axis's label. Of a whole day, it is a quarter of an hour.

    Of a headway, it is the time until the last train has left the line.
    """
    scenes, worst = detail.simulator.scenes, int(min_voltage_v.argmin())
    scene = detail.scene[worst]
    steps = np.flatnonzero(scenes.slot == scenes.slot[worst])
    if np.isnan(scenes.headway_s[scene]):
        start_s = (steps[0] - scenes.first[scene]) * scenes.step_s[scene]
        return steps, f"Time from {clock(start_s)} (s)"
    ladder = detail.simulator.grid.ladder
    running = np.flatnonzero(np.diff(ladder.first)[steps] > detail.nodes.shape[1])
    return steps[: running[-1] + 1], f"Time (s), at a headway of {scenes.headway_s[scene]:g} s"


def _voltage_map(ax: Any, detail: Detail, steps: np.ndarray, time_s: np.ndarray) -> None:
    """Between two fixed nodes the picture runs through the trains of both tracks."""
    simulator, volts = detail.simulator, detail.log.volts
    ladder, limits = simulator.grid.ladder, simulator.grid.limits
    along_m = np.linspace(simulator.line.edges_m[0], simulator.line.edges_m[-1], _PLACES)
    spans = [slice(ladder.first[step], ladder.first[step + 1]) for step in steps]
    field = np.array([np.interp(along_m, ladder.position_m[span], volts[span]) for span in spans])
    no_load_v = simulator.substations.no_load_v.max()
    scale = min(field.min(), limits.full_traction_v), no_load_v, limits.chopper_v
    style.colour_field(ax, time_s, along_m / 1000, field.T, scale, "Rail voltage (V)")
    nodes = np.arange(spans[0].start, spans[-1].stop)
    trains = ladder.fixed[nodes] == TRAIN
    at_s = np.repeat(time_s, [span.stop - span.start for span in spans])[trains]
    ax.plot(
        at_s, ladder.position_m[nodes][trains] / 1000, ".", color=style.BLACK, ms=1, label="Trains"
    )
    marks = (
        (0, simulator.substations.position_m, ">", style.ORANGE, "Substations"),
        (time_s[-1], simulator.places.position_m[detail.sites], "<", style.GREEN, "Storage"),
    )
    for x, position_m, marker, colour, label in marks:
        if len(position_m):
            xs = np.full(len(position_m), x)
            ax.plot(xs, position_m / 1000, marker, color=colour, label=label, clip_on=False)
    ax.set_ylabel("Position (km)")


def _voltages(
    ax: Any, simulation: Simulation, detail: Detail, steps: np.ndarray, time_s: np.ndarray
) -> None:
    trace, limits = simulation.trace.iloc[steps], detail.simulator.grid.limits
    ax.plot(time_s, trace["max_voltage_v"], color=style.BLUE, lw=1, label="Highest on the line")
    ax.plot(time_s, trace["min_voltage_v"], color=style.RED, lw=1, label="Lowest")
    ax.axhline(limits.chopper_v, color=style.GREY, ls="--", lw=0.8, label="Chopper, full traction")
    ax.axhline(limits.full_traction_v, color=style.GREY, ls="--", lw=0.8)
    ax.set_ylabel("Voltage (V)")


def _currents(ax: Any, detail: Detail, steps: np.ndarray, time_s: np.ndarray) -> None:
    nodes = detail.nodes[steps]
    fed_ka = -detail.log.drawn_w[nodes] / detail.log.volts[nodes] / 1000
    _family(ax, time_s, fed_ka[:, detail.stations :], style.ORANGE, "Each substation")
    _family(ax, time_s, fed_ka[:, detail.sites], style.GREEN, "Each site (discharge is positive)")
    ax.set_ylabel("Current (kA)")


def _charges(ax: Any, detail: Detail, steps: np.ndarray, time_s: np.ndarray) -> None:
    for name in detail.kinds:
        _family(ax, time_s, 100 * detail.soc(name)[:, steps].T, COLOURS[name], LABELS[name])
    ax.set(ylabel="Charge at each site (%)", ylim=(0, 102))


def _family(ax: Any, time_s: np.ndarray, curves: np.ndarray, colour: str, label: str) -> None:
    for line in ax.plot(time_s, curves, color=colour, lw=0.8)[:1] if curves.size else ():
        line.set_label(label)


def plot_profile(ax: Any, curves: Mapping[str, tuple[Any, str]]) -> None:
    """The substations' mean kW in each quarter of an hour: values and a colour, by their label."""
    edges_h = np.linspace(0, 24, QUARTERS + 1)
    for label, (power_kw, colour) in curves.items():
        ax.stairs(power_kw, edges_h, baseline=None, color=colour, label=label)
    ax.set(xlabel="Time of day (h)", ylabel="All substations (kW)", xlim=(0, 24))
    ax.set_ylim(0, 1.08 * max(np.max(power_kw) for power_kw, _ in curves.values()))
    ax.set_xticks(range(0, 25, 3))
