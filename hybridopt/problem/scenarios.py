"""From a problem file with `[robust]` to the problem file of each scenario."""

from collections.abc import Iterable
from typing import Any

from hybridopt.errors import InputError, warn
from hybridopt.inputs.problem_file import ProblemFile, dotted
from hybridopt.inputs.schema import validate
from hybridopt.problem.spec import ProblemSpec, Robust


def robust_section(file: ProblemFile) -> Robust | None:
    if "robust" not in file.data:
        return None
    return validate(ProblemSpec, {"system": "", "robust": file.data["robust"]}, file.origin).robust


def scenario_files(file: ProblemFile) -> dict[str, ProblemFile]:
    """Each scenario's own problem, by name; none for a problem that is not robust."""
    if (robust := robust_section(file)) is None:
        return {}
    common = file.overridden({"robust": None, "cases": None})
    return {
        name: ProblemFile(common.data, f"{file.origin}, scenario {name}").overridden(keys)
        for name, keys in robust.overrides().items()
    }


def set_by_all(robust: Robust | None) -> dict[str, Any]:
    """The keys that every scenario sets, with the first one's values."""
    first, *others = robust.overrides().values() if robust else [{}]
    return {key: value for key, value in first.items() if all(key in keys for keys in others)}


def warn_if_overruled(file: ProblemFile, keys: Iterable[str]) -> None:
    for key in set(keys) & set(set_by_all(robust_section(file))):
        warn(f"{key} has no effect, because every scenario of [robust] sets it.")
    for key in sorted(set(keys) & file.set_by_every_case()):
        warn(
            f"{key} has no effect on a search, because every case of [cases] sets it. To search "
            f"with other values, set cases.{key} to a list of them."
        )


def check_case_survives(common: ProblemFile, case: ProblemFile) -> None:
    """Refuse a case that changes a key which its scenarios would all set again."""
    robust = robust_section(case)
    if robust is None:
        return
    before, after = (dotted(f.map_files(lambda _key, x: str(x)).data) for f in (common, case))
    for key in set_by_all(robust):
        inside = [name for name in before | after if f"{name}.".startswith(f"{key}.")]
        if any(before.get(name) != after.get(name) for name in inside):
            raise InputError(
                f"{case.origin}: it sets {key}, and so does every scenario of [robust]. Vary that "
                "key in one of the two."
            )
