"""Printing on a narrow terminal, or in an encoding that lacks some characters, as on Windows."""

import codecs
import io
import shutil
import sys
import textwrap
import unicodedata

_HANDLER = "hybridopt-spelt"
_SPELT = {
    **{"Ω": "ohm", "μ": "u", "°": "deg", "‰": "per mille", "€": "EUR", "£": "GBP"},
    **{"×": "x", "·": "*", "±": "+/-", "≤": "<=", "≥": ">=", "−": "-", "–": "-", "—": "-"},
}


def print_on_any_console() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)


def fitted(text: str) -> str:
    """On a terminal, a line that is too long breaks between words and goes on indented."""
    if not (sys.stdout and sys.stdout.isatty()):
        return text
    width = shutil.get_terminal_size().columns
    wrapper = textwrap.TextWrapper(
        width, "", "    ", break_long_words=False, break_on_hyphens=False
    )
    return "\n".join(map(wrapper.fill, text.split("\n")))


def _in_ascii(character: str) -> str:
    """A symbol is spelt out. Any other character is escaped, so that two names stay distinct."""
    plain = unicodedata.normalize("NFKC", character)  # ² becomes 2
    return _SPELT.get(plain) or plain.encode("ascii", "backslashreplace").decode("ascii")


def _spell(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_in_ascii, error.object[error.start : error.end])), error.end


codecs.register_error(_HANDLER, _spell)
