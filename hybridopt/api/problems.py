"""Problems by name or from a file."""

import os
import re
import shutil
import tomllib
from collections.abc import Mapping
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

from hybridopt.api.systems import EXAMPLES, SYSTEMS
from hybridopt.errors import InputError, choose, suggest
from hybridopt.inputs.functions import functions_in, map_functions
from hybridopt.inputs.once import reading_once
from hybridopt.inputs.problem_file import PVLIB_PREFIX, ProblemFile, case_name, pvlib_file
from hybridopt.inputs.schema import validate
from hybridopt.outputs.files import result_folder
from hybridopt.problem.formats import format_changes, format_of, migrated
from hybridopt.problem.idle_keys import warn_of_idle_keys
from hybridopt.problem.robust import RobustProblem
from hybridopt.problem.scenarios import (
    check_case_survives,
    robust_section,
    scenario_files,
    set_by_all,
    warn_if_overruled,
)
from hybridopt.problem.sharing import Pool
from hybridopt.problem.sizing import SizingProblem
from hybridopt.problem.system import SystemProblem
from hybridopt.problem.uncertain import check_key_names


def system_class(system: str) -> Any:
    module, _, name = SYSTEMS[system].rpartition(".")
    return getattr(import_module(f"hybridopt.systems.{module}"), name)


def bundled_folder(system: str) -> Path:
    """A bundled problem's folder: inside an installed package, or beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    installed = package / "problems"
    return (installed if installed.is_dir() else package.parent / "problems") / system


def read_problem(problem: str | os.PathLike[str]) -> ProblemFile:
    """The keys of a bundled problem, of a TOML file, or of the problem.toml in a folder."""
    path = Path(problem)
    if isinstance(problem, str) and not path.is_file():
        try:
            system = choose(problem, [*SYSTEMS, *EXAMPLES], "system")
        except InputError:
            if not path.exists() and not path.suffix and len(path.parts) < 2:
                raise InputError(
                    f"'{problem}' is neither a problem file nor a bundled problem. "
                    f"{suggest(problem, [*SYSTEMS, *EXAMPLES])}"
                ) from None
        else:
            return ProblemFile.read(bundled_folder(system) / "problem.toml", system)
    return ProblemFile.read(path / "problem.toml" if path.is_dir() else path)


def load_problem(
    problem: str | os.PathLike[str],
    overrides: Mapping[str, Any] | None = None,
    *,
    strategy: Any = None,
) -> SizingProblem:
    """Read a problem and its input files, ready to simulate or to optimise.

    Parameters
    ----------
    problem
        A TOML file, a folder that holds a problem.toml, or the name of a bundled problem, such as
        "microgrid". `hybridopt new --help` lists them.
    overrides
        Values that replace the file's, by dotted key. A key that names a file may be given a
        DataFrame, and None removes a key. docs/keys.md lists the keys.
    strategy
        Sets `ems.strategy` to a name, or to a function made by `@ho.strategy`. A list of those
        makes a case of each.

    Examples
    --------
    >>> problem = ho.load_problem("multiple-unit", {"battery.chemistry": "NMC"})
    """
    if strategy is not None:
        key = 'cases."ems.strategy"' if isinstance(strategy, list | tuple) else "ems.strategy"
        overrides = {**(overrides or {}), key: strategy}
    file = read_problem(problem).overridden(overrides or {})
    warn_if_overruled(file, overrides or {})
    return build_problem(file)


@reading_once()
def build_problem(file: ProblemFile, *, warn_idle: bool = True) -> SizingProblem:
    """Check a problem's keys, read its inputs and build it, with all its cases."""
    file = replace(file, data=map_functions(file.data, lambda function: function.frozen()))
    pool = Pool() if file.data.keys() & {"cases", "robust"} else None
    problem = _build_one(file, pool)
    assert problem.source is not None
    check_key_names(problem)
    for labels, case_file in problem.source.cases():
        check_case_survives(problem.source, case_file)
        case = _build_one(case_file, pool)
        case.case_labels = labels
        problem.cases[case_name(labels)] = case
    if warn_idle:
        warn_of_idle_keys(problem)
    return problem


def _build_one(file: ProblemFile, pool: Pool | None) -> SystemProblem:
    format_of(file)
    if "system" not in file.data:
        raise InputError(f"{file.origin}: 'system' is missing. Add one of: {', '.join(SYSTEMS)}.")
    try:
        system = choose(str(file.data["system"]), SYSTEMS, "system")
    except InputError as error:
        raise InputError(f"{file.origin}: {error}") from None
    kind = system_class(system)
    if not kind.TAKES_OWN_STRATEGY and functions_in(file.data.get("ems", {})):
        able = " and ".join(name for name in SYSTEMS if system_class(name).TAKES_OWN_STRATEGY)
        raise InputError(f"{file.origin}: a strategy of your own is for {able} problems.")
    file = file.overridden({"system": system})
    robust = robust_section(file)
    if robust is not None:
        # The file itself need not give a key that every scenario sets.
        file = file.overridden(set_by_all(robust))
    spec = validate(kind.Spec, migrated(file, kind.Spec).data, file.origin)
    # With the defaults written out, a stored run keeps its meaning when a default changes.
    source = ProblemFile(spec.model_dump(exclude_none=True), file.origin)
    scenarios = {name: _build_one(one, pool) for name, one in scenario_files(source).items()}
    try:
        problem = kind(spec) if robust is None else RobustProblem(scenarios, robust)
    except InputError as error:
        raise InputError(f"{file.origin}: {error}") from None
    if pool is not None and robust is None:
        problem = pool.shared(problem)
    problem.source, problem.format_changes = source, format_changes(file, kind.Spec)
    return problem


def new_problem(system: str, folder: str | os.PathLike[str]) -> Path:
    """Copy a bundled problem and its data, as a start for your own.

    Parameters
    ----------
    system
        The name of a bundled problem, as for `load_problem`.
    folder
        Where to put the files. None is overwritten.

    Returns
    -------
    file : Path
        The path of the new problem.toml.
    """
    bundle, folder = bundled_folder(choose(system, [*SYSTEMS, *EXAMPLES], "system")), Path(folder)
    text = (bundle / "problem.toml").read_text(encoding="utf-8")
    borrowed = re.findall(rf'"({PVLIB_PREFIX}[^"]+)"', text)
    files = sorted(path for path in bundle.rglob("*") if path.is_file() and not _for_study(path))
    targets = {folder / path.relative_to(bundle): path for path in files}
    targets |= {folder / path.name: path for path in map(pvlib_file, borrowed)}
    if taken := [target for target in targets if target.exists()]:
        raise InputError(f"{taken[0]} exists already. Choose another folder.")
    with result_folder(folder):
        for target, path in targets.items():
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, target)
    (folder / "problem.toml").write_text(text.replace(f'"{PVLIB_PREFIX}', '"'), encoding="utf-8")
    return folder / "problem.toml"


def _for_study(path: Path) -> bool:
    """Whether a bundled file is a further problem, which belongs to a study."""
    if path.suffix != ".toml" or path.name == "problem.toml":
        return False
    return "system" in tomllib.loads(path.read_text(encoding="utf-8"))
