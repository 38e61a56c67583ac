"""The cures that messages name for a railway's files. Expected values are those written."""

import json
import re
from functools import partial

import numpy as np
import pytest

from hybridopt.errors import InputWarning
from hybridopt.inputs.problem_file import parse_setting
from hybridopt.inputs.rail.lines import LineKeys, LineOrLogKeys, read_line, read_line_or_log
from hybridopt.inputs.rail.notches import NotchKeys, read_notches
from hybridopt.inputs.rail.substations import SubstationKeys, read_substations
from hybridopt.inputs.rail.timetables import TimetableKeys, read_timetable
from hybridopt.inputs.rail.trains import read_train
from scripts.sample_lines import FEED, gpx, zipped

pytestmark = pytest.mark.filterwarnings("ignore::hybridopt.errors.InputWarning")
STATIONS = ("Åby", "Mill Lane, West", "Zell")


def line(path, **keys):
    return read_line(path, LineKeys(**keys), "line")


def feed(*changes):
    files = dict(FEED)
    for old, new in changes:
        files = {name: text.replace(old, new) for name, text in files.items()}
    return zipped(files)


TWO_ROUTES = ("B1,3", "B1,2")
# By what the message says: changes to the feed, the id at first and as cured, and the trip read.
FEEDS = {
    "it has 2 routes": ([TWO_ROUTES], None, re.compile(r", (\w+) \(B1"), "bus"),
    "pick another": ([], None, "007", "007"),
    "under two stops": ([("short,7:04:00,7:04:00,m,2,\n", "")], "short", "late", "late"),
    "no trip or route": ([], "latte", re.compile("mean ('.*?')"), "late"),
    "also names a route": ([TWO_ROUTES, ("back", "b")], "b", re.compile("such as ('.*?')"), "bus"),
}


@pytest.mark.parametrize("says", FEEDS)
def test_a_feeds_cures(follow, save, says):
    changes, first, cure, trip = FEEDS[says]
    read = partial(line, save(feed(*changes), "feed.zip"))
    given = {"id": first} if first else {}
    assert follow(read, says, {"id": cure}, given).name == f"feed.zip, trip {trip}"


@pytest.mark.parametrize("route", ["1_2", "1.10", "12"])
def test_a_route_that_looks_like_a_number_can_be_set_as_it_is_shown(follow, save, route):
    path = save(feed(TWO_ROUTES, ("\nb,", f"\n{route},")), "feed.zip")
    cure = {"id": parse_setting(f"line.id={route}")[1]}
    assert follow(partial(line, path), f"one of: .*{route}", cure).name == "feed.zip, trip bus"


def test_a_line_is_told_no_key_that_only_a_log_has(save):
    with pytest.warns(InputWarning) as caught:
        line(save("position_m,speeds (km/h)\n0,80\n900,80\n"))
    assert "column? Name it 'speed'" in str(caught[0].message)
    assert list(line(save("position_m,speed (km/h)\n0,80\n900,80\n")).speed_limit_kmh) == [80]


@pytest.mark.parametrize(
    ("header", "times"),
    [
        ("planned", ("07:00", "07:06", "07:12")),
        ("planned", ("07:00:00", "07:06:00", "07:12:00")),
        ("planned", ("07:00", "", "07:12")),
        ("time", ("07:00", "07:06", "07:12")),
    ],
)
def test_a_route_with_times_under_an_unknown_header_is_no_speed_log(save, header, times):
    text = "position_km,speed_kmh,station,{}\n0,80,A,{}\n5,60,B,{}\n9,0,C,{}\n"
    with pytest.warns(InputWarning, match=f"not used: '{header}'.*departure"):
        route = read_line_or_log(save(text.format(header, *times)), LineOrLogKeys(), "line")
    assert (list(route.speed_limit_kmh), route.is_timed) == ([80, 60], False)
    assert line(save(text.format("departure", *times))).stops[-1].time_s == 720


@pytest.mark.parametrize(
    ("speeds", "times", "keys"),
    [
        ((36, 36, 36), ("07:00:00", "07:00:10", "07:00:20"), {}),
        ((0, 36, 0), ("07:00:00", "07:01:00", "07:02:00"), {}),
        ((36, 36, 36), ("07:00:00", "07:01:00", "07:02:00"), {"time_column": "recorded"}),
    ],
)
def test_a_log_with_positions_and_an_unknown_clock_stays_a_log(save, speeds, times, keys):
    rows = "".join(f"{100 * n},{speeds[n]},{times[n]}\n" for n in range(3))
    path = save(f"position_m,speed_kmh,recorded\n{rows}")
    assert read_line_or_log(path, LineOrLogKeys(**keys), "line").speed_m_s[1] == 10


def test_a_day_outside_a_feeds_calendar(follow, save):
    def read(date):
        return read_timetable(TimetableKeys(file=save(feed(), "feed.zip"), date=date), STATIONS)

    saturday = follow(read, "no train runs", {"date": "2024-01-06"}, {"date": "2025-01-04"})
    assert list(saturday.service.out_s) == [9 * 3600]


@pytest.mark.parametrize(("name", "chosen"), [("Main", "Main"), ("Branch", 2)])
def test_one_of_two_tracks(follow, save, name, chosen):
    second = re.search("(?s)<trk>.*</trk>", gpx([5] * 21, {}))[0].replace("Branch", name)
    path = save(gpx([5] * 11, {}).replace("</gpx>", f"{second}</gpx>"), "track.gpx")
    read = follow(partial(line, path), f"it has 2 tracks.*{chosen}", {"id": chosen})
    assert read.length_m == pytest.approx(2000, abs=1)


def test_a_hill_over_a_tunnel_is_smoothed_away(follow, save):
    heights_m = 100 + np.maximum(0, 100 - 15 * np.abs(np.arange(201) - 100))
    read = partial(line, save(gpx(heights_m, {}), "track.gpx"))
    # A Gaussian makes a narrow hill of area A no steeper than A / (σ² √(2πe)).
    steepest = 1000 * (100 * (heights_m - 100).sum()) / (2000**2 * np.sqrt(2 * np.pi * np.e))
    cured = follow(read, "even smoothed", {"smoothing_m": 2000})
    assert cured.gradient_permil.max() == pytest.approx(steepest, rel=0.05)


def test_one_of_two_paths(follow, save):
    paths = [{"id": m, "characteristic_sections": [[0, 80, 0], [m, 80, 0]]} for m in (500, 900)]
    read = partial(line, save(json.dumps({"paths": paths}), "paths.json"))
    assert follow(read, "holds several", {"id": re.compile(r", (\d+)\)")}).length_m == 900


def test_one_of_two_trains(follow, save):
    unit = {"id": "u", "vehicle_type": "multiple unit", "length": 40, "mass": 60}
    unit["tractive_effort"] = [[0, 90_000], [100, 20_000]]
    trains = [{"id": "one", "formation": ["u"]}, {"id": "two", "formation": ["u", "u"]}]
    path = save(json.dumps({"trains": trains, "vehicles": [unit]}), "stock.json")
    assert follow(lambda **keys: read_train(path, keys), "several", {"id": "two"}).mass_t == 120

    def plain(id):
        return read_train({"mass_t": 90, "payload_t": 0}, {"id": id} if id else {})

    assert follow(plain, "drop the key", {"id": None}, {"id": "two"}).mass_t == 90


RATED = {"rated_kw": 1000}
# By what the message says: the file, the keys at first, and the cure.
NOTCHES = {
    "cannot tell": ("notch,a,b\nidle,1,3\n8,1,1\n", RATED, {"time_column": "b"}),
    "could each be": (
        "notch,share,duration\nidle,1,3\n8,1,1\n",
        RATED,
        {"time_column": "duration"},
    ),
    "no power column": ("notch,hours\nidle,3\n8,1\n", {}, RATED),
    "is not known": ("notch,hours\nidle,3\n9,1\n", RATED, {"power_fractions": [0.5] * 8 + [1]}),
}


@pytest.mark.parametrize("says", NOTCHES)
def test_the_cures_of_notches(follow, save, says):
    def read(**keys):
        return read_notches(NotchKeys(file=save(text), **keys), "mission.notches")

    text, given, cure = NOTCHES[says]
    duty = follow(read, says, cure, given, known=NotchKeys)
    assert (list(duty.share), list(duty.traction_kw)) == ([0.75, 0.25], [0, 1000])


def test_the_cures_of_substations(follow, save):
    def read(length_m=2000, **keys):
        route = line(save(f"position_m,station\n0,A\n{length_m},B\n", "line.csv"))
        return read_substations(SubstationKeys(**keys), route)

    listed = {"file": save("position_m,type\n0,old\n2000,new\n")}
    by_type = {"resistance_mohm": {"old": 20, "new": 10}}
    for says, given, cure in (
        ("needs a list", by_type, listed),
        ("no value for the type", listed | {"resistance_mohm": {"old": 20}}, by_type),
    ):
        assert list(follow(read, says, cure, given).resistance_ohm) == [0.02, 0.01]
    spaced = follow(read, "Give it in m", {"spacing_m": 500}, {"spacing_m": 0.5})
    assert list(spaced.position_m) == [0, 500, 1000, 1500, 2000]

    def on(file):
        return read(file, **listed)

    assert list(follow(on, "far off", {"file": 2000}, {"file": 500}).position_m) == [0, 2000]
