"""MkDocs hooks that make a site of pages which are written to be read in the repository.

The README becomes the home page, and the reference is filled in from the docstrings.
"""

import json
import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files
from pygments.formatters import HtmlFormatter

ROOT = Path(__file__).resolve().parents[1]
_MODELS = """\
# Models

These functions of `hybridopt.models` hold the physics and the economics. They are shown so that you
can check the equations. They are not [public](python.md), and may change in any release.
"""
# The theme's tables do not wrap, and it leaves the colouring of code to a script from the network.
_STYLE = """\
.wy-nav-content { max-width: 62rem; }
.rst-content table.docutils td, .rst-content table.docutils th {
  white-space: normal; vertical-align: top; line-height: 1.45; }
.rst-content .section .docutils { display: block; overflow-x: auto; }
.rst-content code { color: #333; border: 0; background: #f0f2f4; padding: 1px 3px; font-size: 85%; }
.rst-content td:first-child code { white-space: nowrap; }
.rst-content a code { color: inherit; }
.rst-content pre code { background: none; padding: 12px; font-size: 13px; }
.rst-content .filename { display: block; padding: 4px 12px; font-weight: bold; }
.rst-content img { margin-bottom: 0; }
.rst-content .highlight .go { color: #333; }
""" + HtmlFormatter(style="friendly").get_style_defs(".highlight")


def _entry(path: str, **options: Any) -> str:
    return f"::: hybridopt.{path}\n    options: {json.dumps(options)}"


def public_names() -> str:
    """Every name of `hybridopt.__all__`, with the methods that the tests pin."""
    import hybridopt

    pinned = json.loads((ROOT / "tests/package/public_surface.json").read_text())
    entries = []
    for name in sorted(hybridopt.__all__, key=lambda name: (name[0].isupper(), name)):
        home = getattr(hybridopt, name).__module__.removeprefix("hybridopt.")
        methods = [key.split(".")[1] for key in pinned if re.match(rf"{name}\.[a-z]", key)]
        is_made = f"{name}.__init__" in pinned  # by users; the other classes are only returned
        options = {"members": methods or False, "merge_init_into_class": is_made}
        entries.append(_entry(f"{home}.{name}", **options))
    return "\n\n".join(entries)


def models() -> str:
    modules = sorted(path.stem for path in (ROOT / "hybridopt/models").glob("[a-z]*.py"))
    return "\n\n".join([_MODELS, *(_entry(f"models.{name}") for name in modules)])


def on_files(files: Files, config: Any) -> Files:
    readme = (ROOT / "README.md").read_text(encoding="utf-8").replace("](docs/", "](")
    pages = {"index.md": readme.replace("](LICENSE)", "](LICENSE.txt)"), "models.md": models()}
    for name, text in (pages | {"manual.css": _STYLE}).items():
        files.append(File.generated(config, name, content=text))
    copies = {f"notebooks/{path.name}": path for path in ROOT.glob("notebooks/*.ipynb")}
    for name, path in (copies | {"LICENSE.txt": ROOT / "LICENSE"}).items():
        files.append(File.generated(config, name, abs_src_path=str(path)))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    if "<!-- docstrings -->" in markdown:
        return markdown.replace("<!-- docstrings -->", public_names())
    markdown = markdown.replace("](../README.md", "](index.md")
    markdown = markdown.replace("](../notebooks/", "](notebooks/")
    # A fence's second word is for the scripts and tests that run the examples.
    markdown = re.sub(r"^(```\w+) [\w-]+$", r"\1", markdown, flags=re.MULTILINE)
    return re.sub(r"^(```\w+ title=)(\S+)$", r'\1"\2"', markdown, flags=re.MULTILINE)
