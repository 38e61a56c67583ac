"""A run's report.html, and the files beside it. The decision comes first, and the workings last."""

from typing import Any

from hybridopt.analysis import dossier, plots
from hybridopt.analysis.cash_plot import plot_cash_flow
from hybridopt.analysis.report import appendix, options, tables, wording
from hybridopt.analysis.report.basis import basis_sections
from hybridopt.analysis.report.document import Figure, Panel, Section, write_document
from hybridopt.analysis.report.explorer import explorer
from hybridopt.analysis.report.verdict import Verdict, quantity_of
from hybridopt.analysis.stored import StoredRun
from hybridopt.campaign.store.writer import writing
from hybridopt.errors import InputError, warn
from hybridopt.outputs.files import inside, write_bytes, write_csv
from hybridopt.outputs.style import sketched
from hybridopt.outputs.text import rounded
from hybridopt.problem.sizing import SizingProblem

REPORT = "report.html"

_STAND_INS = (
    "These results rest in part on stand-in data, not on measurements. Check the assumptions and "
    "stand-ins below before you act on them."
)
_KNEE = (
    "The knee is the balanced choice: with each objective scaled from its best to its worst on the "
    "shortlist, it is the design nearest to being best in all of them."
)


def write_report(run: StoredRun, problem: SizingProblem | None = None, outdated: str = "") -> None:
    """Without `problem` there are no traces, and the rest is from what the run stored.

    `outdated` says how `problem` differs from the model that gave the stored results, if it does.
    """
    pick = run.pick
    with writing(run.folder):
        _renew_dossier(run, None if outdated else problem)
    assumptions, inputs = basis_sections(run.record, pick.case if pick else run.cases[0])
    if pick is None:
        pictures = {"front": Figure(plots.plot_misses(run.view, run.missed_percent(), None))}
        sections: list[Any] = [_nothing_feasible(run, pictures["front"]), assumptions]
        workings: list[Any] = []
    else:
        pictures = {"front": Figure(sketched(plots.plot_overview, run.view, run.runners_up()))}
        if run.dossier and run.dossier.ahead and not pick.is_baseline:
            pictures["cash_flow"] = Figure(sketched(plot_cash_flow, run))
        verdict, named = Verdict(run), options.named_designs(run)
        sections = [
            _decision(verdict, pictures.get("cash_flow")),
            options.cases(run),
            *options.side_by_side(run, None if outdated else problem),
            options.options(run, named),
            _stress(verdict),
            _shortlist(run, pictures["front"]),
            options.breakdowns(run, named),
            assumptions,
        ]
        own = problem and problem.cases.get(pick.case, problem)
        workings = [
            appendix.in_full(run, named),
            own and appendix.operation(run, pick, own, bool(outdated)),
        ]
    with writing(run.folder):
        write_csv(inside(run.folder, "shortlist.csv"), run.shortlist)
        for stem, picture in pictures.items():
            write_bytes(inside(run.folder, f"{stem}.png"), picture.png)
        write_document(
            inside(run.folder, REPORT),
            run.title,
            sections,
            subtitle=f"Sizing report, {run.record.created[:10]}",
            notice=outdated,
            appendix=[*workings, appendix.search(run), inputs],
            answer_first=True,
        )


def _renew_dossier(run: StoredRun, problem: SizingProblem | None) -> None:
    pick, found = run.pick, None
    if pick and problem:
        own, rival = (
            problem.cases.get(n, problem) for n in (pick.case, run.baseline_case(pick.case))
        )
        try:
            found = dossier.examine(pick, run.lead.name, own, rival)
        except InputError as error:
            warn(f"the recommended design cannot be examined again: {error}")
    if found or run.dossier is None:
        dossier.discard_dossier(run.folder)
    if found:
        dossier.write_dossier(run.folder, *found)
        run.dossier = found[0]


def _decision(verdict: Verdict, cash_flow: Figure | None) -> Section:
    run, pick, bill = verdict.run, verdict.pick, verdict.dossier.bill
    money = pick.metric("investment")
    data = {
        "headline": verdict.headline(),
        "reason": verdict.reason(),
        "figures": verdict.money() + verdict.results(),
        "holds": verdict.holds(),
        "share": verdict.storage_share(),
        "cautions": wording.cautions(run)
        + verdict.cautions()
        + [_STAND_INS] * bool(run.view.stand_ins),
        "currency": money.unit if money else "",
        "bill": [
            (x.item, quantity_of(x), rounded(x.price), rounded(x.cost), rounded(x.life_years))
            for x in bill
        ],
        "lives": any(line.life_years for line in bill),
        "total": rounded(sum(line.cost for line in bill)),
        "sizes": wording.in_words(pick.sizes, products=False) if any(pick.sizes.values()) else "",
        "cash_flow": cash_flow,
    }
    return Section("The decision", [Panel("decision", data)])


def _stress(verdict: Verdict) -> Section:
    pick, tests = verdict.pick, verdict.dossier.tests
    total = pick.metric("total_cost")
    # A test's saving is on its own case's baseline, which another case's may have replaced.
    own = pick.record.baseline
    saves = total and own and own.metrics.get(total.name) == pick.before(total)
    data = {
        "rows": [(test, rounded(test.life_cycle_saving)) for test in tests],
        "currency": total.unit if total and saves and not pick.is_baseline else None,
    }
    return Section("Will it hold?", [tests and Panel("stress", data), *verdict.dossier.notices])


def _shortlist(run: StoredRun, picture: Figure) -> Section:
    if len(run.objectives_of()) == 1:
        return Section("The designs found", [picture])
    meaning = (
        "Each of these purchases can be bettered in one objective only by giving way in another"
        f"{', within its case' * (len(run.cases) > 1)}. The line joins those that are best on the "
        "two axes alone."
    )
    notes = [wording.merging(run.drawn, len(run.front)), _KNEE]
    return Section(
        "The trade-offs", [meaning, explorer(run.view, picture), Panel("footnotes", notes)]
    )


def _nothing_feasible(run: StoredRun, picture: Figure) -> Section:
    if not run.barren_cases:
        return Section("No results yet", wording.cautions(run))
    cure = (
        "These designs come nearest. Widen the ranges in [variables] or relax [limits] in the "
        "direction that they point to, and check the duty cycle's size and units under Inputs."
    )
    blocks = [wording.cautions(run), cure, tables.nearest_table(run), picture]
    return Section("No feasible design", blocks)
