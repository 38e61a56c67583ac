"""Runs the examples of Markdown pages, each page in an empty folder of its own.

A `sh` block runs in Bash and a `python` block in Python, where a page's blocks share their names.
A block fenced with a file's name, as in ```csv title=route.csv, becomes that file. Blocks in other
languages, such as `console`, are only shown.
"""

import os
import re
import subprocess
import sys
import tempfile
from contextlib import chdir
from pathlib import Path
from typing import Any

_BLOCK = re.compile(r"^```(\w+)(?: title=(\S+))?\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def run_page(page: Path) -> None:
    blocks = _BLOCK.findall(page.read_text(encoding="utf-8"))
    names: dict[str, Any] = {"__name__": "__main__"}
    ran = 0
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for language, title, text in blocks:
            if title:
                Path(title).write_text(text, encoding="utf-8")
            elif language == "sh":
                subprocess.run(["bash", "-euo", "pipefail", "-c", text], check=True)
                ran += 1
            elif language == "python":
                exec(compile(text, str(page), "exec"), names)
                ran += 1
    if not ran:
        sys.exit(f"{page} has no example to run.")
    print(f"{page}: {ran} examples ran", flush=True)


if __name__ == "__main__":
    os.environ["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    os.environ["MPLBACKEND"] = "Agg"
    for name in sys.argv[1:]:
        run_page(Path(name))
