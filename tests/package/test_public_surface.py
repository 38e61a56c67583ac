"""What users' programs depend on. Add to public_surface.json, and never take from it."""

import inspect
import json
import subprocess
import sys
from pathlib import Path

import typer.main

import hybridopt as ho
from hybridopt.cli.main import app
from scripts import write_keys

PINNED = Path(__file__).with_name("public_surface.json")

METHODS = {
    "SizingProblem": "__init__ compute trace plot_trace baseline repair starting_designs metrics "
    "simulate with_metric describe",
    "Variable": "__init__",
    "Metric": "__init__",
    "Constraint": "__init__",
    "Baseline": "__new__",
    "Simulation": "plot save with_dp_gap",
    "Run": "best knee choose nearest plot plot_matrix plot_parallel plot_convergence "
    "recommended alternatives plot_cash_flow",
    "Comparison": "best knee choose plot plot_matrix plot_parallel save",
    "Sensitivity": "plot plot_indices plot_cheapest save",
    "Ageing": "plot save",
    "AgeingFit": "capacity plot",
}


def arguments(function):
    """Such as "problem out? *jobs?": a star for keyword-only, a question mark for optional."""
    return " ".join(
        "*" * (part.kind == part.KEYWORD_ONLY) + name + "?" * (part.default is not part.empty)
        for name, part in list(inspect.signature(function).parameters.items())
        if name not in ("self", "_cls")
    )


def surface():
    found = {}
    for name in ho.__all__:
        value = getattr(ho, name)
        found[name] = "class" if inspect.isclass(value) else arguments(value)
        for method in METHODS.get(name, "").split():
            found[f"{name}.{method}"] = arguments(getattr(value, method))
    root = typer.main.get_command(app)
    for name, command in {"": root, **root.commands}.items():
        flags = [flag for part in command.params for flag in (*part.opts, *part.secondary_opts)]
        found[f"hybridopt {name}".strip()] = " ".join(flags)
    return found


def test_the_public_names_and_flags_are_as_pinned():
    assert surface() == json.loads(PINNED.read_text())


def test_the_key_reference_is_up_to_date():
    assert write_keys.PAGE.read_text(encoding="utf-8") == write_keys.page(), "run: make keys"


def test_help_and_version_import_nothing_heavy(cli):
    assert cli("--version").out == f"hybridopt {ho.__version__}\n"
    command = [sys.executable, "-X", "importtime", "-m", "hybridopt", "--help"]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    imported = {line.split("|")[-1].strip() for line in log.splitlines()}
    assert "typer" in imported
    assert not imported & {"numba", "pymoo", "pandas", "numpy", "matplotlib"}
