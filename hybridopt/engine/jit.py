"""The decorators that compile our kernels, and the disk cache behind them.

`@kernel` is for a small scalar function, which is inlined so that the loop over designs can
vectorise. `@routine` is for a larger function that only other compiled code calls. `@compiled` is
for a function that Python calls; only these are cached on disk. All are serial, release the
GIL and use no fast-math, so a design's result never depends on its lane or its batch.

With NUMBA_DISABLE_JIT=1 the same code runs as plain Python.
"""

import ast
import gc
import hashlib
import inspect
import os
import re
import sys
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from filelock import FileLock
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.core.typing.templates import make_overload_method_template

from hybridopt.engine.shortcuts import AS_PART, load_lightly

F = TypeVar("F", bound=Callable[..., Any])

_ROOT = Path(__file__).resolve().parents[2]
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": True}
_INLINE = {**_OPTIONS, "forceinline": True}
_ENTRY = {**_OPTIONS, "no_cfunc_wrapper": True}
_IMPORT = re.compile(r"^(?:from|import) hybridopt[^(\n]*(?:\([^)]*\))?", re.MULTILINE)
_methods: dict[str, int] = {}


def kernel(function: F) -> F:
    """A small pure function, inlined into compiled callers; in Python it stays plain Python."""
    numba.extending.register_jitable(**_INLINE, **AS_PART)(function)
    return function


def borrowing(function: F) -> F:
    """A `kernel` that is passed arrays, and neither makes nor returns one.

    It keeps no count of references, which in an inner loop can take a quarter of the time.
    """
    numba.extending.register_jitable(**_INLINE | {"_nrt": False}, **AS_PART)(function)
    return function


def routine(function: F) -> F:
    """Like `kernel`, but compiled on its own rather than inlined."""
    numba.extending.register_jitable(**_OPTIONS, **AS_PART)(function)
    return function


def method(function: F) -> F:
    """A `kernel` that is a method of a NamedTuple. The tuple's type picks the code to inline.

    Numba looks methods up by name, so those that share one must take equally many arguments.
    """
    name, signature = function.__name__, inspect.signature(function)
    if name not in _methods:
        _methods[name] = len(signature.parameters)

        def find(record: Any, *arguments: Any) -> Any:
            return getattr(record.instance_class, name, None)

        find.__signature__ = signature  # type: ignore[attr-defined]
        _register_method(name, find)
    if _methods[name] != len(signature.parameters):
        raise TypeError(f"another kernel method named {name} takes other arguments")
    return function


def _register_method(name: str, find: Callable[..., Any]) -> None:
    """Numba's `overload_method`, except that it hides no field of that name in other tuples."""
    numba.extending.overload(find, jit_options=_INLINE | AS_PART, strict=False)(find)
    usual = make_overload_method_template(numba.types.BaseNamedTuple, name, find, inline="never")

    def resolve(self: Any, record: Any, attribute: str) -> Any:
        return None if attribute in record.fields else self._resolve(record, attribute)

    numba.extending.infer_getattr(type(usual)(usual.__name__, (usual,), {"resolve": resolve}))


def compiled(function: F) -> F:
    """An entry point from Python, cached under a key made of every source that it can reach."""
    folder = _cache_folder(Path(inspect.getfile(function)).resolve())
    # Numba reads this setting once, as it decorates, so other libraries' caches stay put.
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder or "")
    try:
        dispatcher = numba.njit(cache=folder is not None, **_ENTRY)(function)
    finally:
        numba.config.CACHE_DIR = usual
    if not numba.config.DISABLE_JIT:
        name = function.__name__
        load_lightly(dispatcher)
        dispatcher.compile = partial(_load_or_compile, dispatcher.compile, folder, name)
    return cast(F, dispatcher)


def _load_or_compile(usual: Callable[..., Any], folder: Path | None, name: str, types: Any) -> Any:
    with (
        global_compiler_lock,
        _no_collection(),
        _sound_cache(folder, name) if folder and folder.is_dir() else nullcontext(),
        event.install_listener("numba:compile", _Announcer(folder is not None)),
    ):
        return usual(types)


@contextmanager
def _no_collection() -> Iterator[None]:
    """The compiler makes millions of objects, and looking for garbage among them slows it."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@contextmanager
def _sound_cache(folder: Path, name: str) -> Iterator[None]:
    """Holds one function's cache files, less any that are not as they were written.

    One process at a time, so that the others find the result and the index stays whole. Damage is
    found by a checksum beside each file, since garbled machine code loads and then crashes.
    """
    pattern = f"*/*.{name}-*.nb[ic]"
    with FileLock(folder / f"{name}.lock"):
        for path in folder.glob(pattern):
            if not _seal_of(path).exists():
                with suppress(OSError):
                    path.unlink()
        try:
            yield
        finally:
            for path in folder.glob(pattern):
                with suppress(OSError):
                    _seal_of(path).touch()


def _seal_of(path: Path) -> Path:
    """An empty file, whose name says that `path` was written with its present bytes."""
    try:
        checksum = f"{zlib.crc32(path.read_bytes()):08x}"
    except OSError:
        checksum = "unreadable"
    return path.with_name(f"{path.name}.{checksum}")


class _Announcer(event.Listener):
    """Explains the wait, once in a process. Numba calls it only when the cache has missed."""

    said = False

    def __init__(self, kept: bool) -> None:
        self.kept = kept

    def on_start(self, _event: Any) -> None:
        if not _Announcer.said:
            _Announcer.said = True
            hint = "Set NUMBA_CACHE_DIR to a writable folder to keep them."
            hint = "They are kept, so this happens once." if self.kept else hint
            print(f"Compiling the kernels for this task. {hint}", file=sys.stderr, flush=True)

    def on_end(self, _event: Any) -> None:
        pass


def cache_home() -> Path:
    return Path(os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("hybridopt"))


@cache
def _cache_folder(source: Path) -> Path | None:
    """Where the kernels of `source` are kept, or None where nothing can be written.

    Numba's own key covers only the decorated function's file, and so misses an edited callee.
    """
    digest = hashlib.sha256(numba.__version__.encode())
    for path in sorted(_reachable(source, set())):
        digest.update(path.read_bytes())
    folder = cache_home() / "kernels" / digest.hexdigest()[:16]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder


def _reachable(source: Path, seen: set[Path]) -> set[Path]:
    seen.add(source)
    for path in _imported_by(source):
        if path not in seen:
            _reachable(path, seen)
    return seen


@cache
def _imported_by(source: Path) -> tuple[Path, ...]:
    """The package's own modules that `source` imports at its top level."""
    names: list[str] = []
    for node in ast.parse("\n".join(_IMPORT.findall(source.read_text("utf-8")))).body:
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module:
            names += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
    paths = (_ROOT / f"{n.replace('.', '/')}.py" for n in names if n.startswith("hybridopt."))
    return tuple(path for path in paths if path.is_file())
