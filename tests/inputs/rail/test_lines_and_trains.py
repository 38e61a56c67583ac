"""Each format of a line and of a train, read as its definition says."""

import json
import math

import numpy as np
import pandas as pd
import pytest
import yaml

from hybridopt.errors import InputError, InputWarning
from hybridopt.inputs.rail.lines import LineKeys, read_line
from hybridopt.inputs.rail.trains import TrainSpec, read_train
from hybridopt.models.driving import drive
from hybridopt.models.train import Stop

G = 9.80665


@pytest.fixture
def file(tmp_path):
    def write(name, content):
        if not isinstance(content, str):
            content = yaml.safe_dump(content) if name.endswith("yaml") else json.dumps(content)
        (tmp_path / name).write_text(content, encoding="utf-8")
        return tmp_path / name

    return write


@pytest.mark.parametrize("train", ["local", "freight"])
@pytest.mark.parametrize("path", ["const", "slope", "speed", "realworld"])
def test_running_times_agree_with_trainruns_jl(public_data, train, path):
    folder = public_data / "railtoolkit"
    times_s = pd.read_csv(folder / "running_times.csv", index_col=[0, 1])["running_time_s"]
    journey = drive(
        read_line(folder / "paths" / f"{path}.yaml"),
        read_train(folder / "trains" / f"{train}.yaml"),
    )
    assert journey.running_time_s == pytest.approx(times_s[train, path], rel=0.01)


def test_both_versions_of_a_running_path(file):
    rows = [[0, 80, 2], [500, 60, 2], [900, 60, -1], [2000, 60, -1]]
    objects = [
        {"position": 0, "speed": 80, "resistance": 2},
        {"position": 500, "speed": 60},
        {"position": 900, "resistance": -1},
        {"position": 2000, "speed": 60},
    ]
    paths = [{"id": 1, "characteristic_sections": rows}]
    paths += [{"id": "new", "characteristic_sections": objects}]
    source = file("paths.yaml", {"paths": paths})
    for path_id in (1, "new"):
        line = read_line(source, LineKeys(id=path_id))
        assert line.edges_m.tolist() == [0, 500, 900, 2000]
        assert line.speed_limit_kmh.tolist() == [80, 60, 60]
        assert line.gradient_permil.tolist() == [2, 2, -1]
    with pytest.raises(InputError, match=r"several \(1, new\)\. Set line\.id"):
        read_line(source)


TRACK = {
    "stops": {"unit": "km", "values": [0, 1, 3]},
    "speed limits": {"units": {"position": "m", "velocity": "m/s"}, "values": [[0, 20]]},
    "gradients": {"units": {"position": "km", "slope": "%"}, "values": [[0, 0], [2, 1.5]]},
    "curvatures": {
        "units": {"position": "m", "radius at start": "m", "radius at end": "km"},
        "values": [
            [0, "infinity", "infinity"],
            [1000, "infinity", 0.5],
            [1200, 500, -0.5],
            [1600, -500, -0.5],
        ],
    },
}


def test_ttobench_units_and_transition_curves(file):
    line = read_line(file("track.txt", TRACK))
    lengths_m = np.diff(line.edges_m)
    assert [stop.position_m for stop in line.stops] == [0, 1000, 3000]
    assert line.speed_limit_kmh == pytest.approx(72)
    assert lengths_m @ line.gradient_permil / 1000 == pytest.approx(15)
    # A clothoid turns half as far as its arc, and so does each half of an S-bend.
    assert lengths_m @ line.curvature_per_m == pytest.approx((100 + 200 + 1400) / 500)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"stops": {"unit": "league", "values": [0, 1]}}, "stops: 'league' is not a unit"),
        ({"stops": {"unit": "m", "values": [0, 9, 5]}}, r"stops\.values\[3\]: .* must rise"),
        ({"gradients": {"units": {"position": "m"}, "values": [[0, 1]]}}, "no unit for 'slope'"),
        ({"speed limits": {"units": {}, "values": [[0, "x"]]}}, r"speed limits\.values\[1\]"),
    ],
)
def test_bad_tracks(file, change, message):
    with pytest.raises(InputError, match=message):
        read_line(file("track.json", TRACK | change))


def test_yizhuang_has_its_fourteen_stops(public_data):
    line = read_line(public_data / "ttobench" / "CN_Songjiazhuang_Yizhuang.json")
    assert (len(line.stops), line.length_m) == (14, 22728)


ROUTE = """Position (km),Speed limit (mph),Grade (%),Radius (m),Stop,Dwell (min),Catenary,Name
10,50,1,,,,yes,A
11,,,400,no,,,Passed
12,25,-0.5,,yes,2,no,B
14,,,,,,yes,C
"""


@pytest.mark.parametrize("name", ["route.csv", "route.xlsx"])
def test_route_table(file, name):
    source = file("route.csv", ROUTE)
    if name.endswith("xlsx"):
        pd.read_csv(source).to_excel(source.with_name(name), index=False)
    line = read_line(source.with_name(name))
    assert line.speed_limit_kmh == pytest.approx([80.4672, 80.4672, 40.2336])
    assert line.gradient_permil.tolist() == [10, 10, -5]
    assert line.curvature_per_m.tolist() == [0, 1 / 400, 0]
    assert line.electrified.tolist() == [True, True, False]
    assert line.stops == (
        Stop(10_000, "A", None, True),
        Stop(12_000, "B", 120, True),
        Stop(14_000, "C", None, True),
    )


def test_station_list_says_what_it_assumes(file):
    with pytest.warns(InputWarning, match="every row is a stop; the line is level; .* top speed"):
        line = read_line(file("stations.csv", "position_m,dwell_s\n0,1\n400,\n900,45\n"))
    assert [stop.dwell_s for stop in line.stops] == [1, None, 45]
    assert np.isinf(line.speed_limit_kmh).all()


def test_elevations_and_named_stops(file):
    text = "position_m,limit_kmh,elevation_m,stop\n0,80,10,Aix\n500,60,,\n1000,60,20,Bex\n"
    line = read_line(file("route.csv", text + "3000,,10,Gex\n"))
    assert line.gradient_permil == pytest.approx([10, 10, -5])
    assert [stop.name for stop in line.stops] == ["Aix", "Bex", "Gex"]


def test_a_row_of_sums_is_no_station(file):
    text = "station,position_m,limit_kmh,gradient_permille\nA,100,80,0\nB,900,80,0\nTotal,1000,,\n"
    with pytest.raises(InputError, match="row 4: 'Total' looks like a sum"):
        read_line(file("route.csv", text))


def test_doubtful_columns_are_named(file):
    text = "position_m,limit_kmh,gradiant_permille,electrified\n0,80,5,1\n500,80,5,\n900,80,5,\n"
    with pytest.warns(InputWarning) as caught:
        line = read_line(file("route.csv", text))
    said = " ".join(str(warning.message) for warning in caught)
    assert "not used: 'gradiant_permille'" in said
    assert "is level" in said
    assert "Fill them in if the catenary goes on" in said
    assert line.electrified.tolist() == [True, False]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("0,80,0\n900,80,0\n500,80,0", "row 4: the position goes from 900 m to 500 m"),
        ("0,80,0\n500,0,0\n900,80,0", "row 3: no train can run"),
        ("0,80,0\n500,80,900\n900,80,0", "row 3: .*900"),
        ("0,80,0", "two"),
        ("0,80,0\n0.5,80,0", "Check the positions' unit"),
        ("0,80,0\n1e12,80,0", "above the limit"),
    ],
)
def test_bad_routes(file, rows, message):
    with pytest.raises(InputError, match=message):
        read_line(file("route.csv", f"position_m,speed_limit_kmh,gradient_permille\n{rows}\n"))


ENGINE = {"id": "e", "vehicle_type": "traction unit", "length": 20, "mass": 80, "mass_traction": 60}
ENGINE |= {"base_resistance": 2, "rolling_resistance": 1, "air_resistance": 5, "rotation_mass": 1.1}
ENGINE |= {"tractive_effort": [[0, 200_000], [50, 100_000], [120, 40_000]]}
COACH = {"id": "c", "vehicle_type": "passenger", "length": 26, "mass": 40, "load_limit": 10}
COACH |= {"base_resistance": 1, "rolling_resistance": 0.5, "air_resistance": 3, "rotation_mass": 1}
STOCK = {"trains": [{"id": "t", "formation": ["e", "c", "e"]}], "vehicles": [ENGINE, COACH]}


@pytest.mark.parametrize(("changes", "load_t"), [({}, 10), ({"payload_t": 4}, 4)])
def test_formation_sums_its_vehicles(file, changes, load_t):
    train = read_train(file("train.yaml", STOCK), changes)
    assert (train.mass_t, train.length_m, train.max_speed_kmh) == (200 + load_t, 66, 120)
    assert train.rotating_mass_factor == pytest.approx(1.08)
    assert train.effort_n == (400_000, 200_000, 80_000)
    assert (train.braking_m_s2, train.max_power_kw) == (0.375, math.inf)
    # railtoolkit's formulas at 85 km/h, where the air terms count once
    expected_n = G * (2 * (2 * 60 + 20 + 5 * 80) + (40 + load_t) * (1 + 0.5 * 0.85 + 3))
    assert np.polyval(train.davis_n[::-1], 85) == pytest.approx(expected_n)


def test_toml_train(file):
    text = "mass_t = 60\npayload_t = 10\ntractive_effort = [[0, 90], [100, 20]]\nmax_force_kn = 80"
    train = read_train(file("railcar.toml", text), {"auxiliary_kw": 25})
    assert (train.name, train.mass_t, train.auxiliary_kw) == ("railcar", 70, 25)
    assert train.max_force_n(np.array([0, 25, 100]) / 3.6) == pytest.approx([8e4, 7.25e4, 2e4])
    assert TrainSpec(**TrainSpec().model_dump()).build() == TrainSpec().build()


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("t.toml", "", "holds no keys"),
        ("t.toml", "mass = 60", "mass: unknown key. Did you mean 'mass_t'"),
        ("t.toml", "drive_efficiency = 90", "drive_efficiency: should be less than"),
        ("t.toml", "tractive_effort = [[50, 9], [0, 20]]", "speeds should rise"),
        ("t.yaml", STOCK | {"vehicles": [ENGINE]}, "formation of 't': nothing has the id 'c'"),
        ("t.yaml", {"vehicles": [COACH]}, "no vehicle of the train has a tractive_effort"),
        ("t.yaml", {"vehicles": [ENGINE | {"mass": -1}]}, r"vehicles\[1\]\.mass"),
        ("t.yaml", {"paths": []}, "lists no 'vehicles'"),
    ],
)
def test_bad_trains(file, name, content, message):
    with pytest.raises(InputError, match=message):
        read_train(file(name, content))
