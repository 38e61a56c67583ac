"""Opening a user's file: that it is there, its size and its encoding."""

import codecs
import re
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from hybridopt.errors import InputError, suggest
from hybridopt.inputs import limits

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp1255", "cp1256"),
    *("gbk", "cp932", "cp949", "cp950", "cp850"),
)


def _as_western(error: UnicodeError) -> tuple[str, int]:
    """Read a byte that is not UTF-8 as Windows does in the West: files get edited in both."""
    if not isinstance(error, UnicodeDecodeError):
        raise error
    byte = error.object[error.start : error.start + 1]
    return byte.decode("cp1252", "replace"), error.start + 1


codecs.register_error("hybridopt-western", _as_western)


def first_bytes(path: Path, max_bytes: int) -> bytes:
    """The start of `path`, once it is known to be a readable file of at most `max_bytes`."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a device or a pipe"
            raise InputError(f"{path}: this is {kind}, not a file. Name a file.")
        limits.refuse_above(max_bytes, status.st_size, "bytes", str(path), "Split the file.")
        with path.open("rb") as stream:
            head = stream.read(limits.MIB)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. {_nearest_file(path)}") from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"{path}: cannot be read ({cause}). Check its name and permissions, and close it in "
            "other programs."
        ) from None
    return head


def _nearest_file(path: Path) -> str:
    if re.search(r"\.\w+\s*[,\]]|\*", str(path)):
        return (
            "Where a key takes several files, list each by name, inside quotes that the shell "
            """keeps: --set 'mission.file=["a.csv", "b.csv"]'."""
        )
    try:
        hint = suggest(path.name, [entry.name for entry in path.parent.iterdir()])
    except OSError:
        hint = ""
    return hint if hint.startswith("Did you mean") else "Check the name and the folder."


def find_encoding(head: bytes, stated: str | None = None, words: Iterable[str] = ()) -> str:
    """The encoding of a file that starts with `head`.

    A byte-order mark decides, then `stated`. What is neither UTF-8 nor UTF-16 is in the Windows
    code page that shows the most of `words`, by default the Western one. Digits are the same in
    all of them, so a wrong page can garble a name but not a number.
    """
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if stated:
        return known_encoding(stated)
    even, odd = head[0:400:2].count(0), head[1:400:2].count(0)
    if max(even, odd) > 4 * min(even, odd) + len(head[:400]) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        wanted = [word.casefold() for word in words if not word.isascii()]

        def shown(page: str) -> int:
            text = head[:20_000].decode(page, "replace").casefold()
            return sum(word in text for word in wanted)

        return max(("utf-8", *_CODE_PAGES), key=shown) if wanted else "utf-8"
    return "utf-8"


def known_encoding(name: str) -> str:
    """`name`, if it is a text encoding."""
    try:
        b"0,1\n".decode(name, "replace")
    except (LookupError, ValueError):
        raise InputError(
            f'unknown encoding \'{name}\'. Use a name such as "utf-8", "cp1252" or "cp1251".'
        ) from None
    return name


@contextmanager
def open_text(path: Path, encoding: str) -> Iterator[TextIO]:
    """`path` as text, with every kind of line end as \\n."""
    errors = "hybridopt-western" if encoding.startswith("utf-8") else "replace"
    try:
        with path.open(encoding=encoding, errors=errors) as stream:
            yield stream
    except (OSError, UnicodeError) as error:
        raise InputError(
            f"{path}: cannot be read as {encoding} text ({error}). Save it again as UTF-8."
        ) from None
