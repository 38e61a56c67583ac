"""Files as users save them, through the commands. Expected values are those written."""

import json

import pandas as pd
import pytest

import hybridopt as ho
from hybridopt.errors import InputError
from hybridopt.inputs.problem_file import parse_toml

PROBLEM = r"""
system = "Multiple_Unit"
[mission]
file = "logs\new trip.csv"
power_sign = "Traction-Negative"
[battery]
chemistry = "lto"
[ems]
strategy = "IPF_CS"
[variables]
gensets = { min = 1, max = 4 }
[design]
gensets = 2
modules = 18
initial_soc = 0.8
"""
LOG = "Meßfahrt\nZeit;Leistung [MW]\n23:59:59;-1,5\n00:00:00;0,25\n00:00:01;-0,5\n"
CLEAN = pd.DataFrame({"time_s": range(30), "power_kw": 500.0})


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_problem_saved_on_windows(cli, save, tmp_path, encoding):
    (tmp_path / "logs").mkdir()
    save(LOG.encode("cp1252"), "logs/new trip.csv")
    problem = save(PROBLEM.replace("\n", "\r\n").encode(encoding), "problem.toml")
    assert cli("simulate", problem, "--out", "out")[0] == 0
    assert list(pd.read_csv("out/trace.csv").demand_kw) == [1500, -250, 500]

    frame = pd.DataFrame({"time_s": [0, 1, 2], "P [W]": [-1.5e6, 2.5e5, -5e5]})
    metrics = ho.load_problem(problem, {"mission.file": frame}).simulate().metrics
    written = json.loads((tmp_path / "out/metrics.json").read_text())
    assert metrics["fuel_l_per_day"] == pytest.approx(written["fuel_l_per_day"])


@pytest.mark.filterwarnings("default::hybridopt.errors.InputWarning")
@pytest.mark.parametrize(
    ("table", "keys", "status", "message"),
    [
        (CLEAN.drop(index=range(5, 15)), [], 0, "Warning: log.csv, row 7: 1 short gap"),
        (CLEAN.drop(index=range(5, 16)), [], 2, "log.csv, row 7: a gap of 11 s"),
        (CLEAN.drop(index=5), ["mission.max_gap_s=0"], 2, "log.csv, row 7: a gap of 1 s"),
        (CLEAN.assign(power_kw=CLEAN.power_kw.drop(5)), [], 2, "log.csv, row 7: the empty cell"),
        (CLEAN.assign(power_kw=5e5), [], 0, "the peak is 500,000 kW"),
        (CLEAN, ["mission.step_s=1e-7"], 2, "above the limit of 40,000,000"),
    ],
)
def test_gaps_units_and_limits_in_a_mission(cli, table, keys, status, message):
    table.to_csv("log.csv", index=False)
    settings = [f"--set={key}" for key in ("mission.file=log.csv", *keys)]
    code, _, errors = cli("check", "multiple-unit", *settings)
    assert code == status
    assert message in errors


def test_a_route_with_spaces_in_its_headers(cli, save):
    route = "Position (km);Speed limit (km/h);Gradient (‰);Station\n0;60;0;Bülach\n1,5;;;Zürich\n"
    assert cli("mission", save(route.encode("cp1252")), "--out", "out.csv")[0] == 0
    mission = pd.read_csv("out.csv", comment="#")
    assert (mission.speed_kmh.max(), mission.position_m.max()) == pytest.approx((60, 1500))


def test_no_break_spaces_part_keys_but_stay_in_names():
    assert parse_toml('file\xa0=\xa0"a\xa0b.csv"', "p.toml") == {"file": "a\xa0b.csv"}


@pytest.mark.parametrize("text", ["a." * 900 + "a = 1", "a = " + "[" * 60 + "]" * 60])
def test_a_problem_nested_too_deeply_is_refused(text):
    with pytest.raises(InputError, match=r"p.toml: .* levels of nesting"):
        parse_toml(text, "p.toml")
