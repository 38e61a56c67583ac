"""What a study returns, and its files: the tables, the figures and report.html."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hybridopt.analysis.report.document import (
    Figure,
    Panel,
    Section,
    Table,
    cell_html,
    write_document,
)
from hybridopt.outputs.files import inside, write_bytes, write_csv
from hybridopt.outputs.style import mark_stand_ins
from hybridopt.outputs.text import text_table, wrapped
from hybridopt.studies.context import changed_inputs

_EFFORT = ("search.population", "search.generations")
_TEXT = ("title", "paper", "intro", "notes", "stand_ins", "printed")
_LATER_TEXT = ("summary", "terms", "lead_figure")  # which a study of release 0.1.0 lacks


@dataclass(frozen=True)
class Finding:
    """A claim of the paper, judged from our results. `holds` is None where they cannot tell."""

    claim: str
    holds: bool | None
    evidence: str

    def __post_init__(self) -> None:
        if isinstance(self.holds, np.bool_):
            object.__setattr__(self, "holds", bool(self.holds))

    @property
    def verdict(self) -> str:
        return {True: "holds", False: "does not hold", None: "not tested"}[self.holds]


@dataclass(frozen=True, kw_only=True, eq=False)
class Content:
    """A study's results, with no layout in them.

    `paper` is the citation, and blank lines part the paragraphs of `intro`. `table` becomes
    table.csv, and `printed` picks the columns of it that fit a terminal (default: all). `tables`
    and `figures` become NAME.csv and NAME.png. Name a column of the paper's values `paper_*`.
    The report opens with `intro`, the headline results in `summary` and the abbreviations in
    `terms`. The figure that `lead_figure` names stands above the findings.
    """

    title: str
    paper: str
    intro: str
    summary: Sequence[str] = ()
    terms: Mapping[str, str] = field(default_factory=dict)
    lead_figure: str = ""
    table: Table
    printed: Sequence[str] = ()
    tables: Mapping[str, Table] = field(default_factory=dict)
    figures: Mapping[str, Figure] = field(default_factory=dict)
    findings: Sequence[Finding] = ()
    notes: Sequence[str] = ()
    stand_ins: Sequence[str] = ()

    def stored(self) -> dict[str, Any]:
        """Plain values for study.json, from which `restored` rebuilds it."""
        return {name: getattr(self, name) for name in (*_TEXT, *_LATER_TEXT)} | {
            "tables": {
                name: {
                    "caption": table.caption,
                    "headings": dict(table.headings),
                    **table.frame.to_dict("split", index=False),
                }
                for name, table in {"table": self.table, **self.tables}.items()
            },
            "figures": {name: figure.caption for name, figure in self.figures.items()},
            "findings": [asdict(finding) for finding in self.findings],
        }

    @classmethod
    def restored(cls, stored: Mapping[str, Any], folder: Path) -> "Content":
        tables = {
            name: Table(
                pd.DataFrame(table["data"], columns=table["columns"]),
                table["caption"],
                headings=table["headings"],
            )
            for name, table in stored["tables"].items()
        }
        pictures = {path.stem: path.name for path in folder.glob("*.png")}
        return cls(
            **{name: stored[name] for name in _TEXT},
            **{name: stored[name] for name in _LATER_TEXT if name in stored},
            table=tables.pop("table"),
            tables=tables,
            figures={
                name: Figure(inside(folder, pictures[name]).read_bytes(), caption)
                for name, caption in stored["figures"].items()
                if name in pictures
            },
            findings=[Finding(**finding) for finding in stored["findings"]],
        )


class Study:
    """A paper's results beside ours, as `reproduce` returns them. Print it for a summary.

    Attributes
    ----------
    table
        The main result. The paper's values are in the columns named `paper_*`.
    findings
        A table of each `claim` of the paper, whether it `holds` here, and the `evidence`.
    tables
        Further tables, by name.
    folder
        The path of the study's folder, which has report.html.
    """

    def __init__(self, folder: Path, content: Content, overridden: Sequence[str]) -> None:
        self.folder = folder.absolute()
        self.table = content.table.frame
        self.tables = {name: table.frame for name, table in content.tables.items()}
        self.findings = pd.DataFrame(
            map(asdict, content.findings), columns=["claim", "holds", "evidence"]
        ).astype({"holds": "boolean"})
        self._content = content
        self._notice = _notice(overridden)

    def __str__(self) -> str:
        content = self._content
        findings = [
            wrapped(f"[{finding.verdict}] {finding.claim}")
            + ("\n" + wrapped(f"    {finding.evidence}") if finding.evidence else "")
            for finding in content.findings
        ]
        stand_ins = [wrapped(f"Stand-in: {text}") for text in content.stand_ins]
        parts = [
            content.title,
            text_table(self.table[list(content.printed) or self.table.columns]),
            self._notice,
            "\n".join(map(wrapped, content.summary)),
            "\n".join(findings),
            "\n".join(stand_ins),
            f"Report: {self.folder / 'report.html'}",
        ]
        return "\n\n".join(filter(None, parts))

    def __repr__(self) -> str:
        return f"<Study {self._content.title!r} in {self.folder}>"

    def _repr_html_(self) -> str:
        content = self._content
        stand_ins = [f"Stand-in: {text}" for text in content.stand_ins]
        blocks = [self._notice, list(content.summary), content.table, _findings(content), stand_ins]
        return cell_html(content.title, blocks)


def _notice(overridden: Sequence[str]) -> str:
    lines = []
    if changed := ", ".join(changed_inputs(overridden)):
        lines.append(f"The paper's figures are not comparable, because this study sets {changed}.")
    if effort := ", ".join(key for key in overridden if key in _EFFORT):
        lines.append(f"With {effort} set too low, a search misses the best and findings can turn.")
    return " ".join(lines)


def write_results(study: Study) -> None:
    """Every table and figure as a file of its own."""
    for name, table in {"table": study.table, "findings": study.findings, **study.tables}.items():
        write_csv(inside(study.folder, f"{name}.csv"), table)
    for name, figure in study._content.figures.items():
        write_bytes(inside(study.folder, f"{name}.png"), figure.png)


def write_study_report(study: Study, settings: Mapping[str, str]) -> Path:
    content, path = study._content, inside(study.folder, "report.html")
    further = [
        Section(name.replace("_", " ").replace("-", " ").capitalize(), table.in_parts())
        for name, table in content.tables.items()
    ]
    figures = dict(content.figures)
    opening = [*content.intro.split("\n\n"), list(content.summary), dict(content.terms)]
    sections = [
        Section("The study", opening),
        Section("Findings", [figures.pop(content.lead_figure, None), _findings(content)]),
        Section("Results", content.table.in_parts(content.printed)),
        Section("Figures", list(figures.values())),
        Section("Further tables", further),
        Section(
            "Notes and stand-ins",
            [
                list(content.notes),
                Section("Stand-ins", [list(content.stand_ins)]),
                Section("Keys set for this study", [dict(settings)]),
            ],
        ),
    ]
    write_document(path, content.title, sections, subtitle=content.paper, notice=study._notice)
    return path


def _findings(content: Content) -> Panel | None:
    return Panel("findings", content.findings) if content.findings else None


def with_paper_headings(headings: Mapping[str, str]) -> dict[str, str]:
    """`headings`, and one for the paper's column beside each."""
    return {**headings, **{f"paper_{name}": f"Paper: {text}" for name, text in headings.items()}}


def marked_figures(plots: Mapping[str, tuple[Any, str]], stand_ins: list[str]) -> dict[str, Figure]:
    """Figures from axes and captions, marked if they rest on stand-ins. None is left out."""
    figures = {}
    for name, (axes, caption) in plots.items():
        if axes is not None:
            mark_stand_ins(axes, stand_ins)
            figures[name] = Figure(axes, caption)
    return figures
