"""Sections of text, tables and figures, written as one HTML file that needs no network.

Everything passes through Jinja's autoescape, so users' text stays text.
"""

import base64
import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cache
from itertools import takewhile
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import numpy as np
import pandas as pd

from hybridopt import __version__
from hybridopt.outputs.files import write_text
from hybridopt.outputs.style import is_sketch, picture_of
from hybridopt.outputs.text import rounded, shown_column

# A longer table is cut in the page, which says so. Its CSV file is whole.
MAX_ROWS = 500
_MOST_COLUMNS = 10


class Cell(NamedTuple):
    text: str
    number: float | None


@dataclass(frozen=True, eq=False)
class Table:
    """A table that the reader can sort. `headings` gives columns a title, with its unit.

    `brief` rounds to three significant figures.
    """

    frame: pd.DataFrame
    caption: str = ""
    _: KW_ONLY
    headings: Mapping[str, str] = field(default_factory=dict)
    brief: bool = False

    @property
    def columns(self) -> list[tuple[str, bool]]:
        """Each column's title, and whether it holds numbers."""
        return [
            (self.headings.get(str(name), str(name)), any(map(_is_number, values[:MAX_ROWS])))
            for name, values in self.frame.items()
        ]

    @property
    def rows(self) -> list[list[Cell]]:
        columns = [
            [
                Cell(text, float(value) if _is_number(value) else None)
                for text, value in zip(self._texts(values), values, strict=True)
            ]
            for _, values in self.frame.head(MAX_ROWS).items()
        ]
        return [list(row) for row in zip(*columns, strict=True)]

    def in_parts(self, first: Sequence[str] = ()) -> list["Table"]:
        """Tables that each fit the page's width. All begin with its leading columns of text.

        The first part has the columns `first`, if they are given, and the last has the caption. A
        very wide table stays whole and scrolls, since its parts would crowd out the page.
        """
        names = list(self.frame.columns)
        if not _MOST_COLUMNS < len(names) <= 3 * _MOST_COLUMNS:
            return [self]
        keys = list(takewhile(lambda n: pd.api.types.is_string_dtype(self.frame[n]), names[:3]))
        rest = [name for name in names if name not in (*keys, *first)]
        count = math.ceil(len(rest) / (_MOST_COLUMNS - len(keys)))
        groups = [rest[len(rest) * i // count : len(rest) * (i + 1) // count] for i in range(count)]
        columns = [list(first)] * bool(first) + [keys + group for group in groups]
        parts = [replace(self, frame=self.frame[part], caption="") for part in columns]
        return [*parts[:-1], replace(parts[-1], caption=self.caption)]

    def _texts(self, values: pd.Series) -> list[str]:
        return list(map(rounded, values)) if self.brief else shown_column(values)


def _is_number(value: Any) -> bool:
    numeric = isinstance(value, int | float | np.number) and not isinstance(value, bool)
    return numeric and bool(np.isfinite(value))


class Figure:
    """A picture, from PNG bytes or from axes, whose figure is then closed.

    A sketch goes into the page as SVG, which is quicker to write and sharper on paper.
    """

    def __init__(self, picture: Any, caption: str = "") -> None:
        self.caption = caption
        ready = isinstance(picture, bytes) or is_sketch(picture)
        self._picture = picture if ready else picture_of(picture)

    @property
    def png(self) -> bytes:
        return self._picture if isinstance(self._picture, bytes) else picture_of(self._picture)

    @property
    def address(self) -> str:
        if isinstance(self._picture, bytes):
            kind, data = "png", self._picture
        else:
            kind, data = "svg+xml", picture_of(self._picture, "svg")
        return f"data:image/{kind};base64,{base64.b64encode(data).decode()}"


@dataclass(frozen=True)
class Panel:
    """A block with a layout of its own: templates/TEMPLATE.html, which sees `data`."""

    template: str
    data: Any


@dataclass(frozen=True)
class Section:
    """A heading over blocks. One with no block is left out.

    A block is a paragraph (str), a bulleted list (list of str), names with their values (dict), a
    Table, a Figure, a Panel or a Section. None and empty blocks are skipped.
    """

    title: str
    blocks: Sequence[Any]

    @property
    def content(self) -> list[Any]:
        return [block for block in self.blocks if block]

    def __bool__(self) -> bool:
        return bool(self.content)


def write_document(
    path: Path,
    title: str,
    sections: Sequence[Section],
    *,
    subtitle: str = "",
    notice: str = "",
    appendix: Sequence[Section | None] = (),
    answer_first: bool = False,
) -> None:
    """Write the page. `notice` is a caution that stands above everything else.

    With `answer_first` the first section is the page's head, and the links to the others follow it.
    """
    page = render(
        "page",
        title=title,
        subtitle=subtitle,
        notice=notice,
        sections=[section for section in sections if section],
        appendix=[section for section in appendix if section],
        answer_first=answer_first,
        version=__version__,
    )
    write_text(path, page)


def cell_html(title: str, blocks: Sequence[Any]) -> str:
    """Blocks for a notebook cell: no script, and the notebook's own style."""
    return render("cell", section=Section(title, blocks))


def render(template: str, **values: Any) -> str:
    return _templates().get_template(f"{template}.html").render(values)


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("hybridopt.analysis.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment
