"""What bad input raises, and the wording that such messages share."""

import difflib
import re
import warnings
from collections.abc import Iterable


class InputError(ValueError):
    """Raised for bad input. The message says where the fault is, what it is, and how to mend it."""


class InputWarning(UserWarning):
    """Issued for input that could be used, but was repaired or looks wrong."""


def warn(message: str) -> None:
    """Tell the user about doubtful input; the command line prints it to standard error."""
    warnings.warn(message, InputWarning, stacklevel=3)


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the known name nearest to `name`, or else lists them all."""
    by_fold = {candidate.casefold(): candidate for candidate in known}
    nearest = difflib.get_close_matches(name.casefold(), by_fold, n=1)
    if nearest:
        return f"Did you mean '{by_fold[nearest[0]]}'?"
    return f"Choose from: {', '.join(by_fold.values())}."


def choose(name: str, known: Iterable[str], what: str) -> str:
    """The known name that `name` spells, in any case and with or without separators."""

    def fold(text: str) -> str:
        return re.sub(r"[-_\s]+", "", text.strip().casefold())

    candidates = list(known)
    for candidate in candidates:
        if fold(candidate) == fold(name):
            return candidate
    raise InputError(f"unknown {what} '{name}'. {suggest(name, candidates)}")
