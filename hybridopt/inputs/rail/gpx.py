"""A line from a GPX track: its length, its heights, and its waypoints as stops."""

import math
import re
from pathlib import Path
from typing import Any
from xml.parsers import expat

import gpxpy
import numpy as np
from gpxpy.gpx import GPX, GPXException

from hybridopt.errors import InputError, suggest, warn
from hybridopt.inputs import limits
from hybridopt.inputs.documents import read_text
from hybridopt.inputs.files import first_bytes
from hybridopt.inputs.rail import geometry, profiles
from hybridopt.inputs.rail.profiles import NO_PROFILE, Profile
from hybridopt.inputs.tables.checks import refuse_first
from hybridopt.models.train import Floats, Line, Stop

SMOOTHING_M = 250.0
# Points closer than this add only the receiver's noise to the length, as when the train stands.
_SPACING_M = 30.0
# A waypoint this near to the track is a stop, and this near to an end of it, that end.
_NEAR_M = 150.0
_LONG_GAP_M = 2_000.0
_STEEP_PERMIL = 70.0
_HIGHEST_M = 9_000.0


def gpx_line(path: Path, track_id: str | None, id_key: str, smoothing_m: float | None) -> Line:
    """The line of the file's only track or route, or of the one that `track_id` names."""
    name, document = path.name, _parsed(path)
    points = _points(document, name, track_id, id_key)
    track_m = _places_m(points, f"{name}, point")
    kept, position_m = _thinned(track_m)
    if len(kept) < 2:
        raise InputError(f"{name}: the track is under {_SPACING_M:g} m long. Record a whole trip.")
    length_m, gap_m = position_m[-1], np.diff(position_m[kept]).max()
    cure = "Delete the points that lie far off the track."
    limits.refuse_above(profiles.MAX_LINE_KM, length_m / 1000, "km of line", name, cure)
    if gap_m > _LONG_GAP_M:
        warn(
            f"{name}: points are up to {gap_m / 1000:,.1f} km apart, and joined by straight lines."
        )

    stops = _stops(document, track_m[kept], length_m, name)
    height_m = np.array([point.elevation for point in points], float)
    refuse_first(
        np.abs(height_m) > _HIGHEST_M,
        lambda n: f"{name}, point {n + 1}",
        lambda n: f"a height of {height_m[n]:g} m is not on the ground. Delete it.",
    )
    known = ~np.isnan(height_m)
    lacks = ["speed limits, so only the train's top speed limits it", "catenary"]
    if len(stops) == 2:
        lacks.append("waypoints on the way, so the train stops only at the ends")
    if known.sum() < 2 or not height_m[known].any():
        lacks.append("heights, so the line is level")
        gradients = NO_PROFILE
    else:
        if not known.all():
            lacks.append(f"height at {np.sum(~known):,} of {len(known):,} points")
        heights = position_m[known], height_m[known]
        gradients = _gradients(*heights, length_m, smoothing_m or SMOOTHING_M, name)
    unused = " Its times are not used." if any(point.time for point in points) else ""
    warn(f"{name}: the file has no {'; no '.join(lacks)}.{unused}")
    return profiles.assemble(name, stops, NO_PROFILE, gradients)


def _parsed(path: Path) -> GPX:
    head = first_bytes(path, limits.MAX_DOCUMENT_BYTES)[:200]
    declared = re.match(rb"<\?xml[^>]*encoding=[\"']((?:iso|windows)-[\d-]+)", head, re.I)
    text = read_text(path, declared[1].decode() if declared else None).lstrip()
    text = re.sub(r"\A<\?xml[^>]*>", "", text)
    depth = 0

    def start(*_: object) -> None:
        nonlocal depth
        depth += 1
        cure = "Export the track again."
        limits.refuse_above(limits.MAX_NESTING, depth, "levels of nesting", path.name, cure)

    def end(_: str) -> None:
        nonlocal depth
        depth -= 1

    def refuse_doctype(*_: object) -> None:
        raise InputError(f"{path.name}: GPX has no DOCTYPE, and none is read. Delete it.")

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.StartDoctypeDeclHandler = refuse_doctype
    try:
        parser.Parse(text, True)
        return gpxpy.parse(text)
    except InputError:
        raise
    except (expat.ExpatError, GPXException, ValueError, OverflowError) as error:
        raise InputError(
            f"{path.name}: not valid GPX ({error!s:.150}). Correct it, or export it again."
        ) from None


def _points(document: GPX, name: str, track_id: str | None, id_key: str) -> list[Any]:
    """A track's segments are joined, since a receiver starts a new one after each tunnel."""
    found: list[tuple[str | None, list[Any]]] = [
        (track.name, [point for segment in track.segments for point in segment.points])
        for track in document.tracks
    ]
    found = [it for it in found if it[1]] or [
        (r.name, r.points) for r in document.routes if r.points
    ]
    if not found:
        raise InputError(f"{name}: it has no track and no route. Export one, with its points.")
    labels = [" ".join((label or "").split()) for label, _ in found]
    if not all(labels) or len(set(labels)) < len(labels):
        labels = [str(n + 1) for n in range(len(found))]
    if track_id is None and len(found) == 1:
        return found[0][1]
    if track_id not in labels:
        cause = f"no track is called '{track_id}'" if track_id else f"it has {len(found)} tracks"
        raise InputError(f"{name}: {cause}. Set {id_key}. {suggest(track_id or '', labels):.400}")
    return found[labels.index(track_id)][1]


def _places_m(points: list[Any], what: str) -> Floats:
    degrees = np.array([(point.latitude, point.longitude) for point in points], float)
    latitude_deg, longitude_deg = degrees.reshape(-1, 2).T
    return geometry.points_m(latitude_deg, longitude_deg, lambda n: f"{what} {n + 1}")


def _thinned(track_m: Floats) -> tuple[list[int], Floats]:
    """The points that stand well apart, and the position of every point along those."""
    points, kept = track_m.tolist(), [0]
    position_m = np.zeros(len(points))
    for n, point in enumerate(points):
        way_m = math.dist(point, points[kept[-1]])
        position_m[n] = position_m[kept[-1]] + way_m
        if way_m >= _SPACING_M or (n == len(points) - 1 and way_m and len(kept) > 1):
            kept.append(n)
    return kept, position_m


def _stops(document: GPX, track_m: Floats, length_m: float, name: str) -> list[Stop]:
    waypoints = document.waypoints
    along_m, off_m = geometry.beside(track_m, _places_m(waypoints, f"{name}, waypoint"), name)
    ends, unused = ["", ""], []
    on_the_way: list[Stop] = []
    for waypoint, along, off in zip(waypoints, along_m, off_m, strict=True):
        label, position_m = " ".join((waypoint.name or "").split()), float(along[off.argmin()])
        end = int(position_m > length_m / 2)
        if off.min() > _NEAR_M or any(
            abs(position_m - s.position_m) < _SPACING_M for s in on_the_way
        ):
            unused.append(label or "one with no name")
        elif abs(position_m - end * length_m) <= _NEAR_M:
            ends[end] = ends[end] or label
        else:
            on_the_way.append(Stop(position_m, label))
    if unused:
        warn(
            f"{name}: these waypoints are over {_NEAR_M:g} m off the track, or at another stop, "
            f"and are not used: {', '.join(unused):.300}."
        )
    on_the_way.sort(key=lambda stop: stop.position_m)
    return [Stop(0.0, ends[0]), *on_the_way, Stop(float(length_m), ends[1])]


def _gradients(
    position_m: Floats, height_m: Floats, length_m: float, smoothing_m: float, name: str
) -> Profile:
    """Heights at even steps lose their spikes to a median, and their noise to straight lines
    fitted under a Gaussian. Unlike a mean, those keep a gradient right up to the line's ends.
    """
    from scipy import ndimage

    nodes_m = np.linspace(0, length_m, max(round(length_m / _SPACING_M), 1) + 1)
    step_m = nodes_m[1]
    node = np.unique(np.rint(position_m / step_m), return_inverse=True)[1]
    at_m, mean_m = (
        np.bincount(node, values) / np.bincount(node) for values in (position_m, height_m)
    )
    even_m = ndimage.median_filter(np.interp(nodes_m, at_m, mean_m), 5, mode="nearest")
    reach = math.ceil(4 * smoothing_m / step_m)
    offset = np.arange(-reach, reach + 1)
    weight = np.exp(-0.5 * (offset * step_m / max(smoothing_m, step_m / 4)) ** 2)

    def moment(values: Floats, power: int) -> Floats:
        return ndimage.correlate1d(values, weight * offset**power, mode="constant")

    s0, s1, s2 = (moment(np.ones(len(even_m)), power) for power in range(3))
    smooth_m = (s2 * moment(even_m, 0) - s1 * moment(even_m, 1)) / (s0 * s2 - s1**2)
    gradient_permil = 1000 * np.diff(smooth_m) / step_m

    def place(n: int) -> str:
        return f"{name}, position {nodes_m[n]:,.0f} m"

    gradients = profiles.gradients(nodes_m[:-1], gradient_permil, place)
    if abs(gradient_permil[steepest := int(np.abs(gradient_permil).argmax())]) > _STEEP_PERMIL:
        warn(
            f"{place(steepest)}: even smoothed, the gradient is {gradient_permil[steepest]:.0f} "
            "per mille. Heights from a map miss tunnels and bridges: correct them, or raise "
            "line.smoothing_m."
        )
    return gradients
