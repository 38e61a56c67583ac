"""What a reader asks of a table, and how a header is matched to it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from hybridopt.inputs.units import QUANTITIES, Quantity, plain


@dataclass(frozen=True)
class Column:
    """A column that a reader wants.

    `name` and `aliases` carry no unit: "power" matches `power_kw`, `Power (MW)` and `POWER [W]`,
    in any case and with any accents. The name wins over an alias; two aliases in one table are an
    error. Flags and text need no `quantity` or `unit`.
    """

    name: str
    quantity: Quantity | None = None
    unit: str = ""
    """The unit to convert to."""
    aliases: tuple[str, ...] = ()
    low: float | None = None
    high: float | None = None
    """Values outside `low` to `high`, in `unit`, are an error that names the row."""
    bare_unit: str | None = None
    """The unit of a header that has none. Only where a documented format fixes it."""
    by_unit: bool = False
    """If no name matches, take the table's only column in a unit of `quantity`, and warn."""

    # What the user said, and the keys or flags that messages tell them to set. See `told`.
    header: str | None = None
    stated_unit: str | None = None
    negate: bool = False
    column_key: str | None = None
    unit_key: str | None = None

    def told(
        self,
        section: str | None,
        stem: str,
        header: str | None = None,
        unit: str | None = None,
        negate: bool = False,
    ) -> "Column":
        """This column with the user's settings, from the keys STEM_column and STEM_unit.

        `POWER.told("mission", "power", keys.power_column, keys.power_unit)` makes messages cite
        `mission.power_column`; the section "--" makes them cite `--power-column`.
        """
        return replace(
            self,
            header=header,
            stated_unit=unit,
            negate=negate,
            column_key=key_name(section, f"{stem}_column"),
            unit_key=key_name(section, f"{stem}_unit"),
        )


def key_name(section: str | None, key: str) -> str | None:
    """How the user spells `key`: in a problem file's section, as a flag ("--"), or not at all."""
    if section is None:
        return None
    if section == "--":
        return "--" + key.replace("_", "-")
    return f"{section}.{key}" if section else key


def cure(key: str | None, setting: str, otherwise: str) -> str:
    """A sentence that says to set `key` to `setting` where there is such a key, or `otherwise`."""
    if key is None:
        return f"{otherwise[0].upper()}{otherwise[1:]}."
    return f"Set {key} to {setting}, or {otherwise}."


def fold(name: str) -> str:
    """`name` with nothing but its letters and digits, to compare."""
    return re.sub(r"[\W_]+", "", plain(name))


_BRACKETS = re.compile(r"[(\[{<]\s*(?:in\s+|en\s+)?([^()\[\]{}<>]*?)\s*[)\]}>]")
_BREAK = re.compile(r"[\s_/,.:-]+(?:(?:in|en)[\s_]+)?|(?=[%‰°])|(?<=[a-z])(?=[A-Z]|k[WV])")
_LONGEST_HEADER = 200


def is_unit(text: str) -> bool:
    return any(quantity.find(text) for quantity in QUANTITIES)


def readings(header: str) -> Iterator[tuple[str, str]]:
    """Each way to take `header` as (folded name, unit as written); the unit may be empty."""
    header = " ".join(header[:_LONGEST_HEADER].split())
    brackets = list(_BRACKETS.finditer(header))
    if brackets:
        last = brackets[-1]
        rest = header[: last.start()] + header[last.end() :]
        yield fold(rest), last[1]
        if len(brackets) > 1:
            yield fold(_BRACKETS.sub("", header)), last[1]
        if is_unit(last[1]):
            return
    for gap in _BREAK.finditer(header):
        if gap.start() and is_unit(header[gap.end() :]):
            yield fold(header[: gap.start()]), header[gap.end() :]
    yield fold(header), ""


def match(header: str, names: tuple[str, ...], quantity: Quantity | None) -> str | None:
    """The unit written in `header` ("" for none) if it has one of `names`; otherwise None."""
    wanted = {fold(name) for name in names}
    found = [unit for name, unit in readings(header) if name in wanted]
    fitting = [unit for unit in found if quantity and quantity.find(unit)]
    return (fitting or found or [None])[0]


def written_unit(header: str) -> str:
    """The longest unit that ends `header`, whatever its name; "" for none."""
    unit = next(readings(header))[1]
    return unit or (header.strip() if len(header.strip()) > 1 and is_unit(header) else "")
