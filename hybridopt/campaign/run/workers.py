"""Where the work is done: on threads here, or through joblib on processes or a cluster."""

import os
import signal
import sys
import sysconfig
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import lru_cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar

import cloudpickle

from hybridopt import __version__
from hybridopt.errors import InputError, warn
from hybridopt.problem.sharing import Packer, Parcel, unpack
from hybridopt.problem.sizing import SizingProblem
from hybridopt.problem.system import SystemProblem

if TYPE_CHECKING:
    from hybridopt.campaign.run.cluster import Cluster

T = TypeVar("T")

# Seconds of work left that repay starting processes, which takes about two. The bundled systems'
# kernels release the GIL, so threads serve them well until then. A user's code may hold it, or
# not be safe on threads, and so runs alone until then.
PROCESS_WORTH_SECONDS = 5.0
PROCESS_WORTH_SECONDS_OVER_THREADS = 60.0
_MOST_JOBS_PER_CORE = 8
# Windows waits on at most 63 handles at once, and the pool of processes keeps some for itself.
_MOST_JOBS_ON_WINDOWS = 60


class Workers:
    """Runs tasks on the problems of a campaign's cases. Results never depend on where."""

    def __init__(
        self, problems: dict[str, SizingProblem], jobs: int | None, scheduler: str | None
    ) -> None:
        if jobs is None or jobs == -1:
            jobs = _cores()
        if isinstance(jobs, bool) or not hasattr(jobs, "__index__") or jobs < 1:
            raise InputError(f"jobs should be 1 or more, but is {jobs!r}. Omit it for all cores.")
        self.problems = problems
        self._jobs = 1 if jobs == 1 else min(int(jobs), _MOST_JOBS_PER_CORE * _cores())
        if sys.platform == "win32":
            self._jobs = min(self._jobs, _MOST_JOBS_ON_WINDOWS)
        self._scheduler = scheduler
        self._threads = all(isinstance(problem, SystemProblem) for problem in problems.values())
        self._processes = False
        self._sendable = True
        self._pool: ThreadPoolExecutor | None = None
        self._cluster: Cluster | None = None
        self._pickles: dict[str, Parcel] = {}
        self._warned: set[tuple[Any, ...]] = set()
        self._exit = ExitStack()

    def __enter__(self) -> Self:
        if self._scheduler is not None:
            if fault := self._pickle_problems():
                raise InputError(f"the problem cannot be sent to the cluster: {fault}.")
            try:
                from hybridopt.campaign.run.cluster import connect
            except ImportError:
                raise InputError(
                    "a scheduler needs Dask. Install hybridopt with its extra `cluster`, or run: "
                    'pip install "dask[distributed]"'
                ) from None
            self._cluster = self._exit.enter_context(connect(self._scheduler))
        return self

    def __exit__(self, *_fault: object) -> None:
        self._exit.close()

    def take(self, problems: dict[str, SizingProblem]) -> None:
        """Work on these problems from now on, which differ only in their search."""
        self.problems = problems
        if self._pickles:
            self._pickle_problems()

    def capacity(self) -> int:
        """How many tasks can run at once just now."""
        if self._cluster is not None:
            return self._cluster.capacity()
        return self._jobs if self._threads or self._processes else 1

    @property
    def is_remote(self) -> bool:
        return self._cluster is not None

    @property
    def has_spare_core(self) -> bool:
        return self._jobs > 1 and self._cluster is None

    @property
    def least_shared_seconds(self) -> float:
        """A generation that takes less than this is not worth sharing out."""
        if self._cluster is not None:
            return 0.3
        return 0.05 if self._processes else 0.025

    def expect(self, seconds: float) -> None:
        """Start processes if `seconds` of work on one core are worth it."""
        worth = PROCESS_WORTH_SECONDS_OVER_THREADS if self._threads else PROCESS_WORTH_SECONDS
        local = self._cluster is None and not self._processes
        if local and self._sendable and self._jobs > 1 and seconds >= worth:
            fault = self._pickle_problems()
            self._processes = self._sendable = not fault
            if fault:
                warn(f"the problem cannot be sent to other processes, so it stays here: {fault}.")

    def map(self, work: Callable[..., T], tasks: Sequence[tuple[Any, ...]]) -> Iterator[T]:
        """`work(problem, *arguments)` for each task `(case, *arguments)`, in the tasks' order."""
        if not tasks or (self._cluster is None and min(len(tasks), self.capacity()) == 1):
            yield from (work(self.problems[case], *rest) for case, *rest in tasks)
        elif self._cluster is None and not self._processes:
            yield from self._on_threads([partial(work, self.problems[c], *x) for c, *x in tasks])
        else:
            for result, caught in self._elsewhere(work, tasks):
                for warning in caught:
                    if warning not in self._warned:
                        self._warned.add(warning)
                        warnings.warn_explicit(*warning)
                yield result

    def _on_threads(self, calls: list[Callable[[], T]]) -> Iterator[T]:
        """joblib would start its threads for each round, and look for results every 10 ms."""
        if self._pool is None:
            self._pool = ThreadPoolExecutor(self._jobs)
            self._exit.callback(self._pool.shutdown, wait=False, cancel_futures=True)
        return self._pool.map(lambda call: call(), calls)

    def _elsewhere(self, work: Callable[..., Any], tasks: Sequence[Any]) -> Iterator[Any]:
        # Arguments are bound here so that joblib does not scatter them: a Dask worker that dies
        # takes scattered data with it.
        calls = [
            partial(_remotely, __version__, self._pickles[case], work, *rest)
            for case, *rest in tasks
        ]
        if self._cluster is not None:
            with self._cluster.failures():
                yield from _parallel(calls, self._cluster.backend(), -1)
            return
        try:
            follow = {"initializer": _follow_launcher, "initargs": (os.getpid(),)}
            yield from _parallel(calls, "loky", self._jobs, **follow)
        except BrokenExecutor as error:
            raise InputError(
                "a worker process died, perhaps for lack of memory. Resume the run with fewer jobs."
            ) from error

    def _pickle_problems(self) -> str:
        """Pickles travel to workers and are never stored. Returns what prevents it, if anything."""
        packer = Packer()
        try:
            for case, problem in self.problems.items():
                with _own_code_by_value(problem):
                    self._pickles[case] = packer.pack(problem)
        except Exception as error:
            return f"{type(error).__name__}: {error}"
        return ""


def _cores() -> int:
    """How many cores this process may use. joblib also knows a container's quota."""
    if hasattr(os, "sched_getaffinity") and len(os.sched_getaffinity(0)) == 1:
        return 1
    import joblib

    return joblib.cpu_count()


def _parallel(calls: list[Any], backend: Any, jobs: int, **options: Any) -> Iterator[Any]:
    import joblib

    parallel = joblib.Parallel(
        jobs,
        backend,
        return_as="generator",
        batch_size=1,
        pre_dispatch="all",
        max_nbytes=None,
        **options,
    )
    results = parallel(joblib.delayed(call)() for call in calls)
    try:
        for result in results:  # noqa: UP028, since `yield from` would close it outside the filter
            yield result
    except GeneratorExit:
        with warnings.catch_warnings(action="ignore"):  # joblib regrets the results left unread
            results.close()
        raise


@contextmanager
def _own_code_by_value(problem: SizingProblem) -> Iterator[None]:
    """Sends the code of a user's class with its data, as workers may not have the user's files."""
    installed = [sysconfig.get_path(name) for name in ("purelib", "platlib", "stdlib")]
    names = {kind.__module__ for kind in type(problem).__mro__}
    modules = [
        module
        for name in names - cloudpickle.list_registry_pickle_by_value()
        if name.partition(".")[0] not in ("hybridopt", "pymoo")
        and (file := getattr(module := sys.modules.get(name), "__file__", None))
        and not any(Path(file).is_relative_to(folder) for folder in installed)
    ]
    with ExitStack() as stack:
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
            stack.callback(cloudpickle.unregister_pickle_by_value, module)
        yield


# What follows runs in the workers.


def _follow_launcher(launcher: int) -> None:
    """Leave Ctrl-C to the launcher, and do not outlive it if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        wait_for_end_of(launcher)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def wait_for_end_of(parent: int) -> None:
    """Return once the process that started this one has ended."""
    if sys.platform == "win32":  # where getppid() goes on naming a parent that is dead
        import _winapi

        try:
            handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent)
        except OSError:  # it has ended already
            return
        _winapi.WaitForSingleObject(handle, _winapi.INFINITE)
    else:
        while os.getppid() == parent:
            time.sleep(0.5)


@lru_cache(maxsize=4)
def _slot(_body: bytes, _thread: int) -> list[SizingProblem]:
    """Each thread has its own copy, since a user's problem need not be safe on threads."""
    return []


def _unpickled(payload: Parcel, thread: int) -> SizingProblem:
    try:
        if not (slot := _slot(payload.body, thread)):
            slot.append(unpack(payload))
        return slot[0]
    except ImportError as error:
        raise InputError(f"a worker cannot load the problem: {error}. Install it there.") from None


class _Caught:
    """Collects warnings. Python's filters are process-wide, so tasks on threads share one log."""

    _lock = threading.Lock()
    _stack = ExitStack()
    _log: ClassVar[list[warnings.WarningMessage]] = []
    _tasks = 0

    @classmethod
    @contextmanager
    def during(cls) -> Iterator[list[tuple[Any, ...]]]:
        with cls._lock:
            if cls._tasks == 0:
                cls._log = cls._stack.enter_context(warnings.catch_warnings(record=True))
            cls._tasks += 1
        caught: list[tuple[Any, ...]] = []
        try:
            yield caught
        finally:
            with cls._lock:
                while cls._log:
                    w = cls._log.pop(0)
                    caught.append((str(w.message), w.category, w.filename, w.lineno))
                cls._tasks -= 1
                if cls._tasks == 0:
                    cls._stack.close()


def _remotely(version: str, payload: Parcel, work: Callable[..., Any], *arguments: Any) -> Any:
    if version != __version__:
        raise InputError(
            f"a worker has hybridopt {__version__}, and the campaign {version}. Install the same."
        )
    with _Caught.during() as caught:
        result = work(_unpickled(payload, threading.get_ident()), *arguments)
    return result, caught
