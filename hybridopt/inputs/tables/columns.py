"""What a reader asks of a table, and how a header is matched to it."""

import difflib
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

from hybridopt.errors import InputError
from hybridopt.inputs.tables.units import CURRENT, POWER, QUANTITIES, VOLTAGE, Quantity, plain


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
    is_time: bool = False
    """Earlier aliases win; if no name matches, take the only column that holds dates or times."""
    others: tuple[Quantity, ...] = ()
    """What else the column may hold, for the reader to convert: a meter's energy for a power."""

    # What the user said, and the keys or flags that messages tell them to set. See `told`.
    header: str | None = None
    stated_unit: str | None = None
    negate: bool = False
    column_key: str | None = None
    unit_key: str | None = None

    @property
    def quantities(self) -> tuple[Quantity, ...]:
        return (self.quantity, *self.others) if self.quantity else ()

    def takes(self, unit: str) -> Quantity | None:
        """Which of its quantities `unit` belongs to."""
        return next((quantity for quantity in self.quantities if quantity.find(unit)), None)

    def symbol(self, unit: str) -> str:
        """As `Quantity.symbol`, for any of its quantities. Suits pydantic's AfterValidator."""
        if quantity := self.takes(unit):
            return quantity.symbol(unit)
        known = ", ".join(symbol for quantity in self.quantities for symbol in quantity.symbols)
        raise InputError(
            f"'{unit}' is not a unit of {self.quantities[0].name}. Use one of: {known}."
        )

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
            unit_key=key_name(section, f"{stem}_unit") if self.quantity else None,
        )


def key_name(section: str | None, key: str) -> str | None:
    """How the user spells `key`: in a problem file's section, as a flag ("--"), or not at all."""
    if section is None:
        return None
    if section == "--":
        return "--" + key.replace("_", "-")
    return f"{section}.{key}" if section else key


def cure(key: str | None, setting: str, otherwise: str) -> str:
    """The sentence "Set KEY to SETTING, or OTHERWISE.", or its last part if there is no key."""
    if key is None:
        return f"{otherwise[0].upper()}{otherwise[1:]}."
    return f"Set {key} to {setting}, or {otherwise}."


def is_total(label: str) -> bool:
    """Whether `label` marks a row that sums up the others."""
    return fold(label) in ("total", "sum", "totals")


def fold(name: str) -> str:
    """`name` with nothing but its letters and digits, to compare."""
    return re.sub(r"[\W_]+", "", plain(name))


_BRACKETS = re.compile(r"[(\[{<]\s*(?:in\s+|en\s+)?([^()\[\]{}<>]*?)\s*[)\]}>]")
_BREAK = re.compile(r"[\s_/,.:-]+(?:(?:in|en)[\s_]+)?|(?=[%‰°])|(?<=[a-z])(?=[A-Z]|k[WV])")
_SCALE = re.compile(
    r"(?i)[x×*/]\s*10+|[x×*]?\s*(10{2,}s?|0[.,]0*1|1/10+|10\^-?\d|1e-?\d)|'?000s?|thousands?|tsd\.?"
    r"|ct|cents?|pence"
)
_FULL_WIDTH = str.maketrans("（）［］【】／％", "()[][]/%")
_LONGEST_HEADER = 120


@lru_cache(maxsize=4096)
def is_unit(text: str) -> bool:
    return any(quantity.find(text) for quantity in QUANTITIES)


class Reading(NamedTuple):
    """One way to take a header apart."""

    name: str
    suffix: str
    """A unit that ends the name, as in `power_kw`."""
    brackets: tuple[str, ...]
    """What stands in brackets: a unit, or a remark."""

    def unit(self, quantity: Quantity | None) -> str:
        """The unit as written; "" for none. Two that disagree give a text that is no unit, and
        so does one with a factor beside it, as in `Power (kW) (x10)`.
        """
        written = [text for text in (self.suffix, *self.brackets) if text]
        fitting = {quantity.find(text): text for text in written} if quantity else {}
        fitting.pop(None, None)
        if fitting:
            return " and ".join([*fitting.values(), *filter(_SCALE.fullmatch, self.brackets)])
        return next(filter(is_unit, written), written[-1] if written else "")


@lru_cache(maxsize=4096)
def readings(header: str) -> tuple[Reading, ...]:
    """Each way to take `header` as a name and a unit, from the longest unit to none."""
    header = " ".join(header[:_LONGEST_HEADER].translate(_FULL_WIDTH).split())
    brackets = tuple(_BRACKETS.findall(header))
    bare = _BRACKETS.sub(" ", header).strip(" |")
    found = []
    for gap in _BREAK.finditer(bare):
        suffix = bare[gap.end() :]
        if gap.start() and not suffix.isdigit() and is_unit(suffix):
            found.append(Reading(fold(bare[: gap.start()]), suffix, brackets))
    found.append(Reading(fold(bare), "", brackets))
    if len(brackets) > 1:  # The first may belong to the name: `G(h) [W/m2]`.
        found.append(Reading(fold(bare + brackets[0]), "", brackets[1:]))
    if brackets and not is_unit(brackets[-1]):
        found.append(Reading(fold(header), "", ()))
    return tuple(found)


def written_unit(header: str, quantity: Quantity | None) -> str:
    """The unit that `header` carries, whatever its name; "" for none."""
    if quantity and len(header) > 1 and quantity.find(header):
        return header
    return readings(header)[0].unit(quantity)


class Match(NamedTuple):
    position: int
    unit: str


def matches(column: Column, headers: Sequence[str]) -> list[Match]:
    """The headers that suit `column` best. More than one is ambiguous."""
    if column.header is not None:
        for spell in (str.strip, _spaced, fold):
            wanted = spell(column.header)
            same = [n for n, header in enumerate(headers) if wanted and spell(header) == wanted]
            if same:
                return [Match(n, written_unit(headers[n], column.quantity)) for n in same]
    name, aliases = _folded_names(column.header or column.name, column.aliases)
    ranked: dict[tuple[bool, int, bool], dict[int, str]] = {}
    for position, header in enumerate(headers):
        # The brackets may belong to the name, as in `G(h)`.
        whole = [Reading(fold(header), "", ())] if re.search(r"\(.*\w", header) else []
        for reading in (*readings(header), *whole):
            named = reading.name == name or (column.header is None and reading.name in aliases)
            if not reading.name or not named or (reading.suffix and column.quantity is None):
                continue
            unit = reading.unit(column.quantity)
            fits = bool(column.quantity and column.quantity.find(unit))
            foreign = column.quantity is not None and not fits and is_unit(unit)
            if foreign and len(reading.name) == 1 and column.header is None:
                continue  # `T (°C)` is no time, though `t` may be.
            if column.quantity is None and column.header is None and _is_electrical(unit):
                continue  # `Catenary (kV)` is a measurement, not a yes or no.
            order = 0 if reading.name == name else aliases[reading.name] if column.is_time else 1
            rank = (foreign, order, not fits)
            ranked.setdefault(rank, {}).setdefault(position, unit)
    return [Match(*item) for item in ranked[min(ranked)].items()] if ranked else []


def matches_by_unit(column: Column, headers: Sequence[str]) -> list[Match]:
    """The headers in a unit of `column.quantity`, whatever their names."""
    for quantity in column.quantities if column.by_unit and column.header is None else ():
        written = (Match(n, written_unit(header, quantity)) for n, header in enumerate(headers))
        if found := [match for match in written if quantity.find(match.unit)]:
            return found
    return []


def _is_electrical(unit: str) -> bool:
    return any(quantity.find(unit) for quantity in (POWER, VOLTAGE, CURRENT))


def near_miss(column: Column, headers: Sequence[str]) -> str | None:
    """A header that does not match `column`, but may be meant to: misspelt, or for a column of
    flags or text, with a word added (`catenary_available`).
    """
    by_name = {readings(header)[0].name: header for header in headers}
    for near in difflib.get_close_matches(fold(column.name), by_name, n=1, cutoff=0.85):
        return by_name[near]
    telling = [name for name in map(fold, (column.name, *column.aliases)) if len(name) >= 8]
    for header in headers if column.quantity is None else ():
        measured = _is_electrical(written_unit(header, None))
        if not measured and any(name in fold(header) for name in telling):
            return header
    return None


def _spaced(header: str) -> str:
    return " ".join(plain(header).split())


@lru_cache(maxsize=256)
def _folded_names(name: str, aliases: tuple[str, ...]) -> tuple[str, dict[str, int]]:
    return fold(name), {fold(alias): order for order, alias in enumerate(aliases, 1)}
