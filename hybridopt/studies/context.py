"""What a study is given to work with."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hybridopt.analysis.run import Run
from hybridopt.api.campaigns import run_or_resume
from hybridopt.api.problems import build_problem
from hybridopt.inputs.problem_file import ProblemFile
from hybridopt.outputs.files import inside
from hybridopt.problem.sizing import SizingProblem

# The papers search with NSGA-II or a GA alone.
PLAIN_SEARCH: dict[str, Any] = {"search.local_search": False}


@dataclass(frozen=True, kw_only=True)
class Context:
    """`file` is the bundled problem with the user's overrides, whose keys are in `overridden`.

    After an interruption the study's function is called again from its start, with an equal
    context. Campaigns then go on from where they were, and all else is computed again. `say`
    shows a line of progress.
    """

    folder: Path
    file: ProblemFile
    overridden: Sequence[str] = ()
    jobs: int | None = None
    scheduler: str | None = None
    extended: bool = False
    lines: int | None = None
    progress: bool = False
    say: Callable[[str], None] = lambda _message: None

    @property
    def comparable(self) -> bool:
        """Whether the inputs are still the paper's. If not, the runner says so in every output."""
        return not changed_inputs(self.overridden)

    def is_set(self, key: str) -> bool:
        """Whether the user set `key`, a key inside it, or a table that holds it."""
        return is_among(key, self.overridden)

    def problem(
        self, keys: Mapping[str, Any] | None = None, *, defaults: Mapping[str, Any] | None = None
    ) -> SizingProblem:
        """The problem with the study's `keys` set, and its `defaults` where the user set none."""
        defaults = PLAIN_SEARCH | dict(defaults or {})
        unset = {key: value for key, value in defaults.items() if not self.is_set(key)}
        # The runner has warned of keys that act nowhere. One part of a study need not use them all.
        return build_problem(self.file.overridden(unset).overridden(keys or {}), warn_idle=False)

    def campaign(self, name: str, problem: SizingProblem) -> Run:
        """Search `problem`, with all its cases, in the subfolder `name`, or finish that search."""
        return run_or_resume(
            problem,
            inside(self.folder, name),
            jobs=self.jobs,
            scheduler=self.scheduler,
            report=False,
            progress=self.progress,
        )


def is_among(key: str, overridden: Sequence[str]) -> bool:
    """Whether `overridden` has `key`, a key inside it, or a table that holds it."""
    return any(
        f"{key}.".startswith(f"{given}.") or given.startswith(f"{key}.") for given in overridden
    )


def changed_inputs(overridden: Sequence[str]) -> list[str]:
    """The keys that alter the question, and not only how hard its answer is searched for."""
    return [key for key in overridden if key.split(".")[0] not in ("search", "title")]
