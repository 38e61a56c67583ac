"""Distances along a track that is given by latitudes and longitudes."""

import numpy as np

from hybridopt.inputs import limits
from hybridopt.inputs.tables.checks import Place, refuse_first
from hybridopt.models.train import Floats

# The WGS 84 ellipsoid, which GTFS and GPX both use.
_EQUATOR_M = 6_378_137.0
_ECCENTRICITY_SQUARED = 6.69437999014e-3


def points_m(latitude_deg: Floats, longitude_deg: Floats, place: Place) -> Floats:
    """[point, xyz] from the Earth's centre. Over 100 km, a chord is 1 m shorter than its arc."""
    refuse_first(
        ~((np.abs(latitude_deg) <= 90) & (np.abs(longitude_deg) <= 180)),
        place,
        "this is no place on Earth. Give its latitude and longitude in decimal degrees.",
    )
    north, east = np.radians(latitude_deg), np.radians(longitude_deg)
    radius_m = _EQUATOR_M / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(north) ** 2)
    from_axis_m = radius_m * np.cos(north)
    height_m = radius_m * (1 - _ECCENTRICITY_SQUARED) * np.sin(north)
    return np.column_stack([from_axis_m * np.cos(east), from_axis_m * np.sin(east), height_m])


def along_m(track_m: Floats) -> Floats:
    """The distance of each point from the first, by way of those between."""
    return np.append(0, np.cumsum(np.linalg.norm(np.diff(track_m, axis=0), axis=1)))


def beside(track_m: Floats, stops_m: Floats, name: str) -> tuple[Floats, Floats]:
    """[stop, piece of track]: the position of the piece's nearest point, and how far off it is."""
    pairs, what = len(track_m) * len(stops_m), "stops × points of track"
    limits.refuse_above(limits.MAX_WORKBOOK_CELLS, pairs, what, name, "Thin out the points.")
    pieces_m, starts_m = np.diff(track_m, axis=0), along_m(track_m)
    lengths_m = np.diff(starts_m)
    position_m, off_m = np.empty((2, len(stops_m), len(pieces_m)))
    for n, stop_m in enumerate(stops_m):
        way_m = stop_m - track_m[:-1]
        share = np.clip((way_m * pieces_m).sum(axis=1) / np.maximum(lengths_m**2, 1e-9), 0, 1)
        position_m[n] = starts_m[:-1] + share * lengths_m
        off_m[n] = np.linalg.norm(way_m - share[:, None] * pieces_m, axis=1)
    return position_m, off_m


def in_order(track_m: Floats, stops_m: Floats, name: str) -> tuple[Floats, Floats]:
    """The position of each stop, and how far off the track it is, if they are passed in turn.

    The nearest point would not do: a loop passes its first stop again at its end.
    """
    position_m, off_m = beside(track_m, stops_m, name)
    summed_m = off_m.copy()
    for n in range(1, len(stops_m)):
        summed_m[n] += np.minimum.accumulate(summed_m[n - 1])
    pieces = [off_m.shape[1] - 1]
    for row in summed_m[::-1]:
        pieces.append(int(row[: pieces[-1] + 1].argmin()))
    chosen = np.arange(len(stops_m)), np.array(pieces[:0:-1])
    return position_m[chosen], off_m[chosen]
