"""The arguments that several commands share."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from hybridopt.api.systems import BUNDLED
from hybridopt.cli.memory import importing

if TYPE_CHECKING:
    from hybridopt.problem.sizing import SizingProblem

ProblemName = Annotated[
    str,
    typer.Argument(
        metavar="PROBLEM",
        help=f"A TOML file, or a bundled name: {BUNDLED}.",
    ),
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a problem key. Repeatable."),
]
Jobs = Annotated[
    int | None, typer.Option(metavar="N", help="The most cores to use. Default: all of them.")
]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Work on this Dask scheduler, such as tcp://HOST:8786."),
]


def overrides_from(settings: list[str] | None) -> dict[str, Any]:
    from hybridopt.inputs.problem_file import parse_setting
    from hybridopt.outputs.text import writable

    # Bytes that the console's encoding could not decode have a meaning only in a file's name.
    texts = (s if "file" in s.partition("=")[0] else writable(s) for s in settings or [])
    return dict(map(parse_setting, texts))


def problem_from(name: str, settings: list[str] | None) -> "SizingProblem":
    with importing():
        from hybridopt.api.problems import load_problem

    return load_problem(name, overrides_from(settings))
