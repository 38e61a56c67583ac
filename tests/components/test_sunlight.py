"""Kept answers of pvlib, against those that it gives afresh."""

from itertools import count

import numpy as np
import pandas as pd
import pytest

from hybridopt.components.source import sunlight

GHI = 800 * np.sin(np.arange(48) * np.pi / 24) ** 4
USUAL = (pd.Timestamp("2023-06-01", tz="UTC"), 3600.0 * np.arange(48), (45.0, 8.0), (30.0, 180.0))
USUAL += (0.2, GHI, 0.5 * GHI, 0.4 * GHI)
OTHERS = (pd.Timestamp("2023-06-01", tz="Etc/GMT-2"), USUAL[1] + 60, (45.0, 9.0), (30.0, 170.0))
OTHERS += (0.3, 0.9 * GHI, None, 0.3 * GHI)
afresh = sunlight.zenith_and_light.__wrapped__


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(sunlight, "cache_home", lambda: tmp_path)
    monkeypatch.setattr(sunlight, "_written", count())
    return tmp_path / "sunlight"


def test_an_answer_is_recalled_without_pvlib(monkeypatch):
    expected = sunlight.zenith_and_light(*USUAL)
    monkeypatch.setattr("pvlib.solarposition.ephemeris", None)
    np.testing.assert_array_equal(sunlight.zenith_and_light(*USUAL), expected)


@pytest.mark.parametrize("changed", range(len(USUAL)))
def test_a_change_to_any_argument_gets_its_own_answer(changed):
    usual = sunlight.zenith_and_light(*USUAL)
    arguments = (*USUAL[:changed], OTHERS[changed], *USUAL[changed + 1 :])
    np.testing.assert_array_equal(sunlight.zenith_and_light(*arguments), afresh(*arguments))
    assert not np.array_equal(afresh(*arguments), usual)


def test_a_damaged_answer_is_worked_out_again(folder):
    sunlight.zenith_and_light(*USUAL)
    (path,) = folder.iterdir()
    whole = path.read_bytes()
    for damaged in (whole[:500], whole[:500] + bytes([whole[500] ^ 1]) + whole[501:]):
        path.write_bytes(damaged)
        np.testing.assert_array_equal(sunlight.zenith_and_light(*USUAL), afresh(*USUAL))


def test_a_folder_that_cannot_be_made_does_no_harm(folder):
    folder.write_text("in the way", encoding="utf-8")
    np.testing.assert_array_equal(sunlight.zenith_and_light(*USUAL), afresh(*USUAL))


def test_the_folder_does_not_grow_without_end(folder, monkeypatch):
    monkeypatch.setattr(sunlight, "_MOST_KEPT", 3)
    for day in range(1, 7):
        sunlight.sundial_ahead_min(np.array([day]))
    assert len(list(folder.iterdir())) == 3
