"""The `hybridopt` command: its subcommands, its messages and its exit status."""

import sys
import warnings
from typing import Annotated, Any

import typer

from hybridopt import __version__
from hybridopt.cli import ageing, mission, problems, reproduce, results, run, sensitivity
from hybridopt.cli.console import print_on_any_console
from hybridopt.cli.memory import collect_seldom
from hybridopt.errors import InputError, InputWarning

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

# One line a command: app.command()(module.function)
app.command()(problems.new)
app.command()(problems.check)
app.command()(problems.simulate)
app.command()(run.run)
app.command()(run.resume)
app.command()(run.reprice)
app.command()(results.compare)
app.command()(results.report)
app.command()(sensitivity.sensitivity)
app.command()(mission.mission)
app.command()(ageing.ageing)
app.command()(reproduce.reproduce)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"hybridopt {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Size hybrid energy systems for cost, volume, battery life and fuel."""


def main(arguments: list[str] | None = None) -> None:
    """Run one command. Exits with 0 (done), 2 (bad input), 3 (nothing feasible) or 130."""
    if arguments is None:  # the process is ours
        collect_seldom()
    print_on_any_console()
    show_usually = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
        if issubclass(category, InputWarning):
            print(f"Warning: {message}", file=sys.stderr)
        else:
            show_usually(message, category, *where, **more)

    try:
        with warnings.catch_warnings():
            warnings.showwarning = show
            app(arguments, prog_name="hybridopt")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except MemoryError as error:
        cure = "Use a longer step, a shorter duty, or fewer cases, designs or jobs."
        print(f"Error: out of memory. {f'{error}. ' if str(error) else ''}{cure}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
