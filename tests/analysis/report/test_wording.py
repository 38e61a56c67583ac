import io
import sys

import pandas as pd

import hybridopt as ho
from hybridopt.analysis.report.document import Table
from hybridopt.analysis.report.wording import in_words
from hybridopt.cli.console import fitted


def test_sizes_are_told_in_the_products_that_were_named():
    battery = ho.load_problem("grid-site").variables["battery_ah"]
    assert in_words({battery: 300.0}) == "3 × LFP battery (5.12 kWh)"  # of 100 Ah at 51.2 V
    assert in_words({battery: 300.0}, products=False) == "battery capacity 300 Ah"
    owner = ho.load_problem("grid-site", {"existing.battery_kwh": 10.24})
    assert in_words({owner.variables["battery_ah"]: 300.0}) == "battery capacity 300 Ah"


def test_a_wide_table_is_split_and_loses_no_column():
    numbers = {f"x{i}": [i] for i in range(25)}
    parts = Table(pd.DataFrame({"case": ["a"], **numbers}), "Caption").in_parts(["case", "x7"])
    assert list(parts[0].frame) == ["case", "x7"]
    assert all(part.frame.columns[0] == "case" and part.frame.shape[1] <= 10 for part in parts)
    assert sorted(name for part in parts for name in part.frame.columns[1:]) == sorted(numbers)
    assert [part.caption for part in parts if part.caption] == ["Caption"]


def test_a_terminal_gets_lines_that_break_between_words(monkeypatch):
    text = "Title\nIt has the lowest life-cycle cost."
    monkeypatch.setenv("COLUMNS", "24")
    monkeypatch.setattr(sys, "stdout", stream := io.StringIO())
    assert fitted(text) == text
    stream.isatty = lambda: True
    assert fitted(text) == "Title\nIt has the lowest\n    life-cycle cost."
