"""Spares the garbage collector from walking the libraries' objects again and again."""

import atexit
import gc
from collections.abc import Iterator
from contextlib import contextmanager

_SELDOM = 100_000


def collect_seldom() -> None:
    """For a process that runs one command and ends."""
    gc.set_threshold(_SELDOM)
    atexit.register(gc.freeze)


@contextmanager
def importing() -> Iterator[None]:
    """After `collect_seldom`, what this block leaves is taken to be needed until the end."""
    if gc.get_threshold()[0] != _SELDOM:
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
