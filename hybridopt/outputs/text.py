"""Values, tables and labelled lines as text for people to read."""

import math
import textwrap
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

Sections = dict[str, dict[str, str] | list[str] | str]


def shown(value: Any) -> str:
    """A value for people to read: four figures or whole units, and a dash for no value."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if value is None or value is pd.NA or (isinstance(value, float) and math.isnan(value)):
        return "-"
    if isinstance(value, int | float | np.number):
        return f"{value:,.0f}" if abs(float(value)) >= 1000 else _positional(float(value), 4)
    return str(value)


def rounded(value: Any) -> str:
    """As `shown`, but to three significant figures: 27.5 M, 829,000 or 3.7. An int stays whole."""
    if not isinstance(value, float | np.floating) or not math.isfinite(value):
        return shown(value)
    value = float(f"{value * (1 + 1e-12):.3g}")  # a half goes up, as people expect
    for size, suffix in ((1e9, "bn"), (1e6, "M")):
        if size <= abs(value) < 1000 * size:
            return f"{value / size:#.3g}".rstrip(".") + f" {suffix}"
    return shown(value)


def _positional(value: float, figures: int) -> str:
    """With no exponent, unless that would take a row of zeros too long to count."""
    text = f"{value + 0.0:.{figures}g}"
    return np.format_float_positional(float(text), trim="-") if abs(value) >= 1e-7 else text


def shown_column(values: pd.Series) -> list[str]:
    """As `shown`, but floats of a like size get the same number of decimals, and so line up."""
    texts = list(map(shown, values))
    decimals = max((len(text.partition(".")[2]) for text in texts), default=0)
    alike = values.dtype.kind == "f" and not any("e" in text for text in texts)
    if not (alike and decimals and values.abs().max() < 10.0 ** (5 - decimals)):
        return texts
    return [shown(value) if pd.isna(value) else f"{value:,.{decimals}f}" for value in values]


def text_table(table: pd.DataFrame, brief: bool = False) -> str:
    """A table for a terminal, without its index. `brief` rounds to three significant figures."""
    columns = []
    for name, values in table.items():
        cells = [str(name), *(map(rounded, values) if brief else shown_column(values))]
        pad = str.ljust if any(isinstance(value, str) for value in values) else str.rjust
        columns.append([pad(cell, max(map(len, cells))) for cell in cells])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))


def as_text(title: str, sections: Sections) -> str:
    lines = [title]
    for heading, body in sections.items():
        if body:
            lines += ["", heading]
        if isinstance(body, Mapping):
            width = max(map(len, body), default=0)
            lines += [f"  {label:<{width}}  {text}".rstrip() for label, text in body.items()]
        elif isinstance(body, str):
            lines += [f"  {line}" for line in body.splitlines()]
        else:
            lines += [f"  - {text}" for text in body]
    return "\n".join(lines)


def wrapped(text: str) -> str:
    return textwrap.fill(text, 100, subsequent_indent="    ", break_on_hyphens=False)


def writable(name: str) -> str:
    """A file's name or an argument as text that can be written: it may hold undecoded bytes."""
    return name.encode("utf-8", "surrogateescape").decode("utf-8", "backslashreplace")


def gathered(texts: Mapping[str, list[str]], marked: Callable[[str, list[str]], str]) -> list[str]:
    """Each text once. One that not all names have is `marked` with the names that do."""
    holders: dict[str, list[str]] = {}
    for name, own in texts.items():
        for text in own:
            holders.setdefault(text, []).append(name)
    return [x if len(names) >= len(texts) else marked(x, names) for x, names in holders.items()]
