"""Text, YAML and JSON files, within the stated limits. Nothing in them can run code."""

import json
from pathlib import Path
from typing import Any

import yaml

from hybridopt.errors import InputError
from hybridopt.inputs import limits


def read_text(path: Path, encoding: str | None = None) -> str:
    """The text of a file in any usual encoding, with no byte-order mark, lines ending in \\n."""
    try:
        size = path.stat().st_size
        limits.refuse_above(limits.MAX_DOCUMENT_BYTES, size, "bytes", str(path), "Split it.")
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the name and the folder.") from None
    try:
        text = data.decode(encoding or ("utf-16" if data[:1] in b"\xff\xfe" else "utf-8-sig"))
    except UnicodeError:
        text = data.decode("cp1252", "replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_document(path: Path) -> Any:
    """The plain values (dict, list, str, int, float, bool, None) of a JSON or YAML 1.2 file."""
    text = read_text(path)
    try:
        return json.loads(text) if path.suffix.lower() == ".json" else yaml.safe_load(text)
    except (ValueError, yaml.YAMLError) as error:
        raise InputError(f"{path}: {error}") from None
