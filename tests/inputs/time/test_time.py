"""Time in its many forms. Expected values come from the calendar and from conserving energy."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hybridopt.errors import InputError, InputWarning
from hybridopt.inputs.tables import units
from hybridopt.inputs.tables.table import Column, read_table
from hybridopt.inputs.time.keys import TIME, TimeKeys
from hybridopt.inputs.time.series import read_timeline
from hybridopt.inputs.time.steps import resample

LOAD = Column("load", units.POWER, "kW")


def rows(header, stamps, values=None, name="power_kw"):
    values = range(len(stamps)) if values is None else values
    return f"{header};{name}\n" + "".join(f"{t};{v}\n" for t, v in zip(stamps, values, strict=True))


@pytest.fixture
def timeline(save, mission):
    def read(header, stamps, values=None, **keys):
        table = read_table(save(rows(header, stamps, values, "load_kw")), expect=[TIME, LOAD])
        return read_timeline(table, TimeKeys(**keys), "site")

    return read


@pytest.mark.parametrize(
    "form",
    [
        *("%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%S.000", "%Y/%m/%d %H:%M", "%Y%m%d:%H%M"),
        *("%Y%m%dT%H%M%S", "%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M:%S %p", "%d.%m.%y %H:%M:%S,0"),
        *("%d-%b-%Y %H:%M", "%a, %B %d, %Y %H:%M", "%d-%m-%Y, %H:%M"),
        *("%d.%m.%Y %H.%M.%S", "%d.%m.%Y %H.%M"),
    ],
)
def test_dates(timeline, form):
    stamps = pd.date_range("2024-01-31 23:58", periods=4, freq="min")
    read = timeline("Timestamp", stamps.strftime(form))
    assert (read.start, read.step_s, read.steps) == (dt.datetime(2024, 1, 31, 23, 58), 60, 4)


@pytest.mark.parametrize(
    ("header", "stamps", "keys", "step_s", "start"),
    [
        ("t_ms", [500, 600, 700], {}, 0.1, None),
        ("Time [min]", ["0", "0,5", "1"], {}, 30, None),
        ("time_s", ["1.0e-01", "2.0e-01", "3.0e-01"], {}, 0.1, None),
        ("Time (µs)", [0, 500_000, 1_000_000], {}, 0.5, None),
        ("Time", ["10.10.10", "10.10.11", "10.10.12"], {}, 1, None),
        ("Time", ["23.00.00", "0.00.00", "1.00.00"], {}, 3600, None),
        ("Date", ["10.10.10", "11.10.10", "12.10.10"], {}, 86400, "2010-10-10"),
        ("Time", ["00:00-01:00", "01:00-02:00", "02:00-03:00"], {"time_unit": "hh:mm"}, 3600, None),
        ("Time", ["2024-01-31 00:00-00:15", "2024-01-31 00:15-00:30"], {}, 900, "2024-01-31"),
        (
            "Time",
            ["31.01.2024 00:00 - 31.01.2024 01:00", "31.01.2024 01:00 - 31.01.2024 02:00"],
            {},
            3600,
            "2024-01-31",
        ),
        (
            "Time",
            ["2024-01-31T04:00-05:00", "2024-01-31T05:00-05:00"],
            {},
            3600,
            "2024-01-31 09:00Z",
        ),
        ("Date;Hour;Minute", ["2024-01-31;9;30", "2024-01-31;10;0"], {}, 1800, "2024-01-31 09:30"),
        ("Hour;Minute;Second", ["9;59;59", "10;0;0"], {}, 1, None),
        ("hour", [1, 2, 3], {}, 3600, None),
        ("time_h", ["0", "0.0167", "0.0333", "0.05"], {}, 60, None),
        ("time_s", ["1700000000.1", "1700000000.2", "1700000000.3"], {}, 0.1, None),
        ("Time", ["23:59:58", "23:59:59", "00:00:00", "0:00:01"], {}, 1, None),
        ("Time", ["23:59:59", "24:00:00", "24:00:01"], {}, 1, None),
        ("Time", ["11:59:59 PM", "12:00:00 AM", "12:00:01 AM"], {}, 1, None),
        ("Time", ["23:58", "23:59", "00:00"], {}, 60, None),
        ("Time", ["00:59.5", "01:00.0", "01:00.5"], {}, 0.5, None),
        ("Time (mm:ss)", ["59:58", "59:59", "00:00"], {}, 1, None),
        ("Time", ["00:00", "00:01", "00:02"], {"time_unit": "hh:mm"}, 60, None),
        ("Zeit", ["01.02.2024 10:00", "01.02.2024 11:00"], {}, 3600, "2024-02-01 10:00"),
        ("Zeit", ["1. März 2024 23:00", "1. März 2024 24:00"], {}, 3600, "2024-03-01 23:00"),
        (
            "date",
            ["01/02/2024 23:00", "01/03/2024"],
            {"day_first": False},
            3600,
            "2024-01-02 23:00",
        ),
        ("Date;Time", ["31/01/2024;23:59:59", "01/02/2024;00:00:00"], {}, 1, "2024-01-31 23:59:59"),
        ("Datum;Uhrzeit;T", ["31.01.24;10:00;5", "31.01.24;11:00;4"], {}, 3600, "2024-01-31 10:00"),
        ("Date;Hour", ["2024-01-31;23", "2024-02-01;0"], {}, 3600, "2024-01-31 23:00"),
        ("Year;Month;Day;Hour", ["2024;1;31;23", "2024;2;1;0"], {}, 3600, "2024-01-31 23:00"),
        ("Logged at", ["2024-01-31 10:00", "2024-01-31 10:10"], {}, 600, "2024-01-31 10:00"),
        ("time (UTC)", ["2024-01-31 10:00", "2024-01-31 10:10"], {}, 600, "2024-01-31 10:00Z"),
        ("timestamp", [1700000000, 1700000001], {}, 1, "2023-11-14 22:13:20Z"),
        ("Date", ["45292", "45292,25", "45292,5"], {}, 21600, "2024-01-01"),
        ("Time", [f"{45292.5 + n / 86400:.5f}" for n in range(30)], {}, 1, "2024-01-01 12:00"),
        ("Time", [45292.5 + n / 86400 for n in range(30)], {}, 1, "2024-01-01 12:00"),
        ("Time", [0.5, 0.75, 0, 0.25], {"time_unit": "excel"}, 21600, None),
    ],
)
def test_forms_of_time(timeline, header, stamps, keys, step_s, start):
    read = timeline(header, stamps, **keys)
    assert read.step_s == pytest.approx(step_s, rel=1e-9)
    assert read.start == (start and pd.Timestamp(start))
    assert list(read.means(LOAD)) == list(range(len(stamps)))
    assert read.table.has(TIME)
    assert not read.repairs


@pytest.mark.parametrize(
    ("header", "stamps", "message"),
    [
        ("time_s", [410, 411, 12], "row 4: time goes back from 411 to 12. Sort the rows"),
        ("time", ["10:00:01", "10:00:02", "09:00:00"], "row 4: time goes back"),
        ("time_s", [0, 1, 1, 2], "row 4: the time stamp repeats .* another value of 'power_kw'"),
        ("time_s", [0, 1, 2, 60, 61], "row 5: a gap of 57 s .* Set mission.max_gap_s to 57"),
        ("time", ["01/02/2024 10:00", "01/02/2024 11:00"], "row 2: .* Set mission.day_first"),
        ("time", ["13/01/2024", "01/14/2024"], "row 3: .* not a date of the calendar"),
        ("time", ["2024-02-29", "2024-02-30"], "row 3: .* not a date of the calendar"),
        (
            "time",
            ["00:00", "00:01", "00:02"],
            "row 3: .* minutes and seconds. Set mission.time_unit",
        ),
        ("time", ["10:00:00", "", "10:00:02"], "row 3: the empty cell"),
        ("time", ["2024-01-01 10:00Z", "2024-01-01 11:00"], "row 3: .* UTC offset"),
        ("timestamp", [45000, 45001, 45002], "no unit is given"),
        ("time", [45000.01, 45000.02, 45000.03], "no unit is given"),
        ("time_s", [0], "two rows or more"),
        ("sample", [0, 1], "no column of time .* set mission.step_s"),
    ],
)
def test_broken_time_is_refused(mission, header, stamps, message):
    with pytest.raises(InputError, match=f"log.csv.*{message}"):
        mission(rows(header, stamps))


def test_rows_with_no_time_take_the_stated_step(mission):
    read = mission("power_kw\n1,5\n2\n", step_s=10)
    assert (read.step_s, list(read.power_kw)) == (10, [1.5, 2])


def test_an_empty_row_in_a_lone_column_may_be_a_missing_value(mission):
    with pytest.warns(InputWarning, match="row 4: the row above is skipped"):
        mission("power_kw\n1\n\n3\n", step_s=1)


def test_a_row_that_is_there_twice_is_dropped(mission):
    read = mission(rows("time_s", [0, 1, 1, 2], [5, 6, 6, 7]))
    assert list(read.power_kw) == [5, 6, 7]
    assert read.repairs == ("1 repeated row(s) dropped",)


def test_a_short_gap_is_filled_with_a_warning(mission):
    with pytest.warns(InputWarning, match=r"row 5: 1 short gap.*2 s in all"):
        read = mission(rows("time_s", [0, 1, 2, 5, 6], [1, 2, 3, 4, 5]))
    assert list(read.power_kw) == [1, 2, 3, 3, 3, 4, 5]
    with pytest.raises(InputError, match="a gap of 2 s"):
        mission(rows("time_s", [0, 1, 2, 5, 6]), max_gap_s=0)


def test_a_change_of_rate_is_no_gap_and_keeps_the_peak(mission):
    read = mission(rows("time_s", [0, 1, 2, 3, 4, 24, 44, 64], [0, 900, 0, 0, 10, 20, 30, 40]))
    assert read.step_s == 1
    assert list(read.power_kw) == [0, 900, 0, 0, *np.repeat([10, 20, 30, 40], 20)]


def test_a_loggers_jitter_conserves_energy(mission):
    random = np.random.default_rng(1)
    time_s = np.round(np.arange(200) + random.uniform(-0.1, 0.1, 200), 3)
    power_kw = np.append(random.uniform(0, 900, 199), 0)
    read = mission(rows("time_s", [f"{t:.4f}" for t in time_s], power_kw))
    assert read.step_s == 1
    assert read.power_kw.sum() == pytest.approx(power_kw[:-1] @ np.diff(time_s), rel=1e-12)


def test_a_longer_step_takes_the_means(timeline):
    assert list(timeline("time_s", [0, 1, 2, 3], [0, 10, 4, 2], step_s=2).means(LOAD)) == [5, 3]


@given(
    st.lists(st.tuples(st.floats(0.01, 50), st.floats(-1e3, 1e3)), min_size=1, max_size=30),
    st.floats(0.1, 100),
)
def test_resampling_conserves_energy(pieces, step_s):
    lengths_s, means = np.array(pieces).T
    result = resample(np.cumsum([0, *lengths_s]), means, step_s)
    assert result.sum() * step_s == pytest.approx(means @ lengths_s, abs=0.2)  # 1e-6 of a step
    assert np.abs(result).max() <= np.abs(means).max() + 1e-6


@pytest.mark.parametrize("step", ["10min", "h"])
@pytest.mark.parametrize(
    ("zone", "day"),
    [
        *[("Europe/Paris", "2024-03-30"), ("Europe/Paris", "2024-10-26")],
        *[("America/Chicago", "2024-11-02"), ("Australia/Sydney", "2024-10-05")],
    ],
)
def test_daylight_saving(timeline, zone, day, step):
    stamps = pd.date_range(f"{day} 20:00", periods=60, freq=step, tz=zone)
    local = stamps.strftime("%Y-%m-%d %H:%M")
    with_offsets = timeline("time", [stamp.isoformat() for stamp in stamps])
    with_zone = timeline("time", local, time_zone=zone.lower())
    with pytest.warns(InputWarning, match="daylight-saving change. Set site.time_zone"):
        bare = timeline("time", local)
    for read in (with_offsets, with_zone, bare):
        assert list(read.means(LOAD)) == list(range(60))
    assert with_zone.start == with_offsets.start == stamps[0]
    assert with_zone.start.utcoffset() == stamps[0].utcoffset()


def test_an_hour_repeated_on_an_ordinary_day_is_not_daylight_saving(mission):
    stamps = [f"2024-10-20 {clock}" for clock in ("01:30", "02:00", "02:30", "02:00", "02:30")]
    with pytest.raises(InputError, match="row 5: time goes back"):
        mission(rows("time", stamps))


def test_a_time_that_the_clocks_skip_is_refused(mission):
    with pytest.raises(InputError, match=r"row 3: .* does not exist in Europe/Paris"):
        mission(rows("time", ["2024-03-31 01:30", "2024-03-31 02:30"]), time_zone="Europe/Paris")
