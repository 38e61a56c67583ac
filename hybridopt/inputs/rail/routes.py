"""A route table: each row starts a section of a line, and may be a stop."""

import numpy as np

from hybridopt.errors import InputError, warn
from hybridopt.inputs.rail import profiles
from hybridopt.inputs.rail.clock_times import times_of_day_s
from hybridopt.inputs.rail.missions import ELECTRIFIED
from hybridopt.inputs.rail.profiles import NO_PROFILE, Profile
from hybridopt.inputs.tables import units
from hybridopt.inputs.tables.checks import refuse_first, refuse_total, warn_of_unused
from hybridopt.inputs.tables.table import Column, Table
from hybridopt.models.train import Flags, Floats, Line, Stop

POSITION = Column(
    "position",
    units.LENGTH,
    "m",
    aliases=(
        *("pos", "distance", "chainage", "location", "mileage", "start", "from", "s", "x", "pk"),
        *("kilometrierung", "ort", "posicion"),
    ),
)
SPEED_LIMIT = Column(
    "speed limit",
    units.SPEED,
    "km/h",
    aliases=(
        *("limit", "speed", "max speed", "line speed", "v max", "v limit", "permitted speed"),
        *("geschwindigkeit", "vitesse", "vitesse limite", "velocidad"),
    ),
)
GRADIENT = Column(
    "gradient",
    units.GRADIENT,
    "permille",
    aliases=("grade", "slope", "incline", "steigung", "neigung", "pente", "rampe", "pendiente"),
    low=-profiles.MAX_GRADIENT_PERMIL,
    high=profiles.MAX_GRADIENT_PERMIL,
)
ELEVATION = Column("elevation", units.LENGTH, "m", aliases=("altitude", "height", "hohe"))
RADIUS = Column("curve radius", units.LENGTH, "m", aliases=("radius", "curve", "rayon", "radio"))
STOP = Column("stop", aliases=("is stop", "stops", "halt", "arret", "parada"))
DWELL = Column(
    "dwell", units.TIME, "s", aliases=("dwell time", "stop time", "haltezeit"), low=0, high=86_400
)
STATION = Column(
    "station", aliases=("name", "station name", "stop name", "bahnhof", "gare", "estacion")
)
DEPARTURE, ARRIVAL = (
    Column(name, units.TIME, "s", aliases=(f"{name} time", *aliases), low=0, high=1e7)
    for name, aliases in (
        ("departure", ("departs", "dep", "abfahrt", "depart", "salida")),
        ("arrival", ("arrives", "arr", "ankunft", "arrivee", "llegada")),
    )
)
COLUMNS = (POSITION, SPEED_LIMIT, GRADIENT, ELEVATION, RADIUS, STOP, DWELL, ELECTRIFIED, STATION)


def route(table: Table, gradient: Column = GRADIENT, timed: bool = True) -> Line:
    """The line of a route table or of a bare list of stations; unless `timed`, without times."""
    position_m = table.numbers(POSITION)
    if len(position_m) < 2:
        raise InputError(f"{table.name}: a line needs at least two rows. Add its start and end.")
    profiles.check_positions(position_m, table.place)
    timed = timed and table.has(DEPARTURE) and not table.is_empty(DEPARTURE)
    known = (*COLUMNS, *[ARRIVAL, DEPARTURE] * timed, *[gradient] * bool(gradient.header))
    warn_of_unused(table, known if table.has(DEPARTURE) else (*known, DEPARTURE))
    has_gradient = table.has(gradient) or table.has(ELEVATION)
    is_list = not (has_gradient or any(map(table.has, (SPEED_LIMIT, RADIUS, STOP))))

    limit_kmh = table.optional_numbers(SPEED_LIMIT)
    assumed = ["every row is a stop"] if is_list else []
    if not has_gradient:
        assumed.append("the line is level")
    if np.isnan(limit_kmh[0]):
        until = " until the first limit" if table.has(SPEED_LIMIT) else ""
        assumed.append(f"only the train's top speed limits it{until}")
    if assumed:
        warn(f"{table.name}: the table does not say otherwise, so {'; '.join(assumed)}.")

    electrified = _electrified(table, position_m)
    return profiles.assemble(
        table.name,
        _stops(table, position_m, electrified.at(position_m, 0) > 0, is_list, timed),
        profiles.speed_limits(position_m[:-1], limit_kmh[:-1], table.place),
        profiles.gradients(
            position_m[:-1], _gradient_permil(table, gradient, position_m), table.place
        ),
        Profile(position_m, profiles.curvature_per_m(table.optional_numbers(RADIUS), table.place)),
        electrified,
        table.stand_in,
    )


def _gradient_permil(table: Table, gradient: Column, position_m: Floats) -> Floats:
    if table.has(gradient) or not table.has(ELEVATION):
        return table.optional_numbers(gradient)[:-1]
    elevation_m = table.numbers(ELEVATION, blanks=True)
    given = ~np.isnan(elevation_m)
    fault = "no elevation. Give one at each end of the line."
    refuse_first(~given[[0, -1]], lambda end: table.place(-end), fault)
    elevation_m = np.interp(position_m, position_m[given], elevation_m[given])
    return 1000 * np.diff(elevation_m) / np.diff(position_m)


def _electrified(table: Table, position_m: Floats) -> Profile:
    """An empty cell continues the row above, unless the column only ticks rows off."""
    if not table.has(ELECTRIFIED):
        return NO_PROFILE
    yes, no = table.flags(ELECTRIFIED, blank=False), ~table.flags(ELECTRIFIED, blank=True)
    if no.any():
        return Profile(position_m, np.where(yes | no, yes, np.nan))
    if yes.any() and not yes[:-1].all():
        warn(
            f"{table.name}: no row says that it is not electrified, so the empty cells are read "
            "that way. Fill them in if the catenary goes on."
        )
    return Profile(position_m, yes.astype(float))


def _stops(
    table: Table, position_m: Floats, wired: Flags, every_row: bool, timed: bool
) -> list[Stop]:
    """Both ends, and the rows marked as stops; where unmarked, those with a dwell, time or name."""
    dwell_s = table.optional_numbers(DWELL)
    times_s = np.full((2, len(table)), np.nan)
    for n, column in enumerate((ARRIVAL, DEPARTURE)):
        if timed and table.has(column):
            times_s[n] = times_of_day_s(table, column, blanks=True)
    has_time = ~np.isnan(times_s).all(axis=0)
    waits = (dwell_s > 0) | has_time
    names = table.text(STATION) if table.has(STATION) else [""] * len(table)
    if not table.has(STOP):
        named = np.array([bool(name) for name in names])
        halts = waits | named | every_row
    elif _holds_names(table):
        names = table.text(STOP)
        halts = waits | np.array([bool(name) for name in names])
    else:
        passes = ~table.flags(STOP, blank=True)
        halts = table.flags(STOP, blank=False) | (waits & ~passes)
    refuse_total(table, names, "place", "station")
    halts[[0, -1]] = True
    for row in np.flatnonzero(has_time & ~halts)[:1]:
        warn(f"{table.place(int(row))}: the time of a row that is no stop is not used.")
    rows = np.flatnonzero(halts)
    # A train that stands where the catenary ends is still under it, whichever way it came.
    under_wire = wired | np.append(False, wired[:-1])
    stops = [
        Stop(
            float(position_m[row]),
            names[row],
            None if np.isnan(dwell_s[row]) else float(dwell_s[row]),
            bool(under_wire[row]),
        )
        for row in rows
    ]
    if not timed:
        return stops
    arrival_s, departure_s = times_s[:, rows]
    return profiles.timed(stops, arrival_s, departure_s, lambda n: table.place(rows[n]))


def _holds_names(table: Table) -> bool:
    """Whether the stop column names the stops, rather than saying yes or no."""
    try:
        table.flags(STOP, blank=False)
    except InputError:
        cells = [cell for cell in table.text(STOP) if cell]
        if len(set(cells[1:])) < len(cells[1:]) or any(cell.isdigit() for cell in cells):
            raise
        return True
    return False
