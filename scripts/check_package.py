"""Builds the sdist and its wheel, and uses the wheel in a clean environment outside the checkout.

With --git it installs the checkout's last commit by its git URL instead.
"""

import os
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

from hybridopt.api.problems import SYSTEMS

ROOT = Path(__file__).resolve().parents[1]
SMALL = ["--set", "search.population=32", "--set", "search.generations=3"]


def check(folder: Path, from_git: bool) -> None:
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}

    def run(*command: str | Path) -> None:
        subprocess.run(command, check=True, cwd=folder, env=environment, stdout=subprocess.DEVNULL)

    source: str | Path = f"git+{ROOT.as_uri()}"
    if not from_git:
        run(sys.executable, "-m", "build", "--outdir", "dist", ROOT)
        (source,) = folder.glob("dist/*.whl")
    venv.create(folder / "env", with_pip=True)
    programs = folder / "env" / ("Scripts" if os.name == "nt" else "bin")
    run(programs / "python", "-m", "pip", "install", "-q", "-c", ROOT / "constraints.txt", source)
    if not any(folder.glob("env/**/hybridopt/py.typed")):
        sys.exit("py.typed was not installed.")

    command = programs / "hybridopt"
    run(command, "--version")
    for system in SYSTEMS:
        run(command, "run", system, *SMALL)
        run(command, "new", system, system + "-copy")
        run(command, "simulate", f"{system}-copy/problem.toml", "--out", f"{system}-design")
        print(f"{system}: run, new and simulate work", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        check(Path(scratch), "--git" in sys.argv)
