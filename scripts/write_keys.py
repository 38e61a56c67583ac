"""Writes docs/keys.md from the descriptions in the problem files' schemas: `make keys`."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from hybridopt.api.problems import EXAMPLES, SYSTEMS, load_problem, system_class
from hybridopt.components.storage.own_cell import CellKeys
from hybridopt.inputs.rail.lines import LineOrLogKeys
from hybridopt.inputs.rail.trains import TrainSpec
from hybridopt.inputs.schema import section_in
from hybridopt.inputs.tables.table import FormatKeys
from hybridopt.inputs.time.keys import TimeKeys
from hybridopt.problem.spec import ProblemSpec
from hybridopt.systems.multiple_unit.strategies.registry import PARAMETERS

PAGE = Path(__file__).resolve().parents[1] / "docs" / "keys.md"
INTRO = """\
# Problem keys

A problem is a TOML file, in which `battery.min_soc` is the key `min_soc` under `[battery]`. Unknown
keys are refused. On the command line, `--set battery.min_soc=0.3` overrides a key; the value is
read as TOML, or else as text. Paths in a file are relative to that file, and paths in `--set` to
the working folder.

- A key's name ends in its unit. Prices are in `costs.currency`. Shares, loads, efficiencies and
  states of charge are fractions from 0 to 1.
- The default applies when a key is left out. A bundled problem may set another value.
- "Default:" says where a value comes from. **"Assumed" means that we chose it with no source, so
  replace it with your own.** [Validation](validation.md#against-the-papers) names the papers. Under
  a system, "the paper", "Table" and "Eq." refer to the paper that the system follows.

[Metrics](metrics.md) defines the results. `make keys` writes this page from the code."""
_LONGEST_DEFAULT = 60


class Row(NamedTuple):
    key: str
    default: str
    meaning: str

    @property
    def section(self) -> str:
        return self.key.partition(".")[0]


def rows(schema: type[BaseModel], prefix: str = "", skip: Any = ()) -> Iterator[Row]:
    if prefix and issubclass(schema, FormatKeys):
        shared = TimeKeys if issubclass(schema, TimeKeys) else FormatKeys
        same = [n for n, f in shared.model_fields.items() if _alike(f, schema.model_fields[n])]
        yield _pointer(prefix, same, "[Reading a file](#reading-a-file)")
        skip = [*skip, *same]
    for name, field in schema.model_fields.items():
        if name in skip:
            continue
        key, inner = prefix + name, section_in(field.annotation)
        if field.description:
            old = [old for old, new in getattr(schema, "OLD_NAMES", {}).items() if new == name]
            meaning = field.description + "".join(f" Also named `{prefix}{x}`." for x in old)
            # A problem's `[train]` holds only what overrides a train file or the default train.
            source = TrainSpec.model_fields.get(name, field) if prefix == "train." else field
            yield Row(key, default(source), meaning.replace("|", "/"))
        elif inner is None:
            raise ValueError(f"{schema.__name__}.{name} has no description")
        if inner is not None and inner is not CellKeys:
            yield from rows(inner, f"{key}{_entry(field.annotation)}.")


def _pointer(prefix: str, names: Iterable[str], link: str) -> Row:
    listed = ", ".join(f"`{name}`" for name in dict.fromkeys(names))
    return Row(f"{prefix}*", "", f"See {link} for {listed}.")


def _alike(first: FieldInfo, second: FieldInfo) -> bool:
    return (first.default, first.description) == (second.default, second.description)


def _entry(annotation: Any) -> str:
    """What stands between a key and those of the sections that it holds."""
    kinds = {get_origin(part) for part in (annotation, *get_args(annotation))}
    return ".NAME" if dict in kinds else "[]" if list in kinds else ""


def default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    if value in (None, {}, []) or isinstance(value, BaseModel):
        return ""
    rounded = json.loads(json.dumps(value, default=str), parse_float=_short)
    text = json.dumps(rounded, ensure_ascii=False)
    return f"`{text}`" if len(text) <= _LONGEST_DEFAULT else "built in"


def _short(text: str) -> float:
    number = float(f"{float(text):.6g}")
    return int(number) if number.is_integer() else number


def table(keys: Iterable[Row]) -> str:
    lines = (f"| `{row.key}` | {row.default} | {row.meaning} |" for row in keys)
    return "\n".join(["| Key | Default | Meaning |", "| --- | --- | --- |", *lines])


def variables(system: str) -> str:
    problems = [load_problem(name) for name in (system, *EXAMPLES)]
    own = [problem for problem in problems if problem.source.data["system"] == system]
    cases = [case for problem in own for case in (problem, *problem.cases.values())]
    domain = {name: variable for case in cases for name, variable in case.domain.items()}
    if system == "multiple-unit":
        domain |= {name: parameter.variable for name, parameter in PARAMETERS.items()}
    lines = (f"| `{name}` | {part.unit} | {part.label} |" for name, part in domain.items())
    return "\n".join(["| Variable | Unit | Name in reports |", "| --- | --- | --- |", *lines])


def shared_rows(tables: Iterable[list[Row]]) -> list[Row]:
    """By section, the commonest form of each key that several tables have in the same form."""
    counts = Counter(row for keys in tables for row in keys if not row.key.endswith("*"))
    best = {row.key: row for row, count in reversed(counts.most_common()) if count > 1}
    found = [row for row in counts if best.get(row.key) == row]
    return sorted(found, key=lambda row: row.section)


def without_repeats(keys: list[Row], printed: dict[Row, str]) -> Iterator[Row]:
    """`keys`, with a pointer in place of those of each section that are `printed` already."""
    for section, group in groupby(keys, lambda row: row.section):
        own, names = [], {}
        for row in group:
            if row not in printed or row.key.endswith("*"):
                own.append(row)
            else:
                name = row.key.split(".")[1].removesuffix("[]")
                names.setdefault(printed[row], []).append(name)
        yield from (_pointer(f"{section}.", found, link) for link, found in names.items())
        yield from own


def page() -> str:
    tables = {
        system: list(rows(system_class(system).Spec, skip=ProblemSpec.model_fields))
        for system in SYSTEMS
    }
    mission = [*rows(TrainSpec, "train."), *rows(LineOrLogKeys, "line.")]
    # Stage 1 repeats the wayside's keys, which does not make them shared.
    shared = shared_rows([mission, *(x for name, x in tables.items() if name != "wayside-stage1")])
    printed = {row: f"[`[{row.section}]`](#{row.section})" for row in shared}

    parts = [INTRO, "## Every system", table(rows(ProblemSpec))]
    for system, keys in tables.items():
        parts += [f"## `{system}`", table(without_repeats(keys, printed)), variables(system)]
        printed = dict.fromkeys(keys, f"[`{system}`](#{system})") | printed
    parts += [
        "## `hybridopt mission`",
        "In a train file, leave out the prefix `train.`.",
        table(without_repeats(mission, printed)),
        "## Shared keys",
        "Each system's table says which of these it takes, and repeats those that it changes.",
    ]
    for section, group in groupby(shared, lambda row: row.section):
        parts += [f"### `[{section}]`", table(group)]
    parts += [
        "## Reading a file",
        "A section that names a file takes these, for when the file leaves something open.",
        table(rows(TimeKeys)),
        "## A Li-ion cell of your own",
        "Give this table as `battery.chemistry`, in place of a name. The ageing law is in "
        "[Battery ageing](ageing.md#the-papers-law).",
        table(rows(CellKeys)),
    ]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
