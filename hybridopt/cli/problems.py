"""The commands `new`, `check` and `simulate`."""

from pathlib import Path
from typing import Annotated

import typer

from hybridopt.api.systems import BUNDLED
from hybridopt.cli.options import ProblemName, Settings, problem_from
from hybridopt.errors import InputError, warn


def new(
    system: Annotated[str, typer.Argument(help=f"One of: {BUNDLED}.")],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to put the copy.")],
) -> None:
    """Copy a bundled problem and its data to DIR/problem.toml, to edit."""
    from hybridopt.api.problems import new_problem

    path = new_problem(system, folder)
    print(f"Wrote {path}. Edit it, then run: hybridopt check {path}")


def check(
    problem: ProblemName,
    settings: Settings = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also save plots of the inputs here.")
    ] = None,
) -> None:
    """Validate a problem and its search, and show what was read."""
    from hybridopt.campaign.search.plan import plan
    from hybridopt.outputs.files import result_folder
    from hybridopt.outputs.style import save_figure
    from hybridopt.outputs.text import as_text
    from hybridopt.problem.overview import overview

    loaded = problem_from(problem, settings)
    print(as_text(loaded.title, overview(loaded)))
    if out is not None:
        plots = loaded.input_plots()
        with result_folder(out):
            for stem, axes in plots.items():
                save_figure(axes, out / f"{stem}.png")
        print(f"\nWrote {len(plots)} plot(s) to {out}" if plots else "\nIt has no plots of inputs.")
    plan(loaded)  # refuses what `run` would; last, since the rest also serves `simulate`


def simulate(
    problem: ProblemName,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write.")],
    design: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="A variable. Default: [design]. Repeatable."),
    ] = None,
    settings: Settings = None,
    dp_gap: Annotated[
        bool, typer.Option("--dp-gap", help="Also give the fuel gap to dynamic programming.")
    ] = False,
) -> None:
    """Run one design, and write metrics.json, trace.csv and trace.png."""
    from hybridopt.inputs.problem_file import parse_setting
    from hybridopt.outputs.text import as_text
    from hybridopt.problem.overview import outcome
    from hybridopt.problem.system import SystemProblem

    loaded = problem_from(problem, settings)
    simulation = loaded.simulate(**dict(map(parse_setting, design or [])))
    if isinstance(simulation.problem, SystemProblem):
        for caution in simulation.problem.cautions(simulation):
            warn(caution)
    if dp_gap:
        simulation = simulation.with_dp_gap()
        if not simulation.gap:
            raise InputError("--dp-gap: this system has no DP strategy. Leave it out.")
    simulation.save(out)
    print(as_text(simulation.problem.title, outcome(simulation)))
    print(f"\nWrote {out}")
