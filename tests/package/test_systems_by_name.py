"""A system is added by one line in `SYSTEMS`, so nothing else may pick by a system's name."""

import ast
import re
from pathlib import Path

import hybridopt
from hybridopt.api.systems import EXAMPLES, SYSTEMS

PACKAGE = Path(hybridopt.__file__).parent
NAME = re.compile("|".join(sorted([*SYSTEMS, *EXAMPLES], key=len, reverse=True)))
# A study names the system that its paper is about, and some studies are named after theirs.
MAY_KNOW = ("systems/", "studies/", "cli/reproduce.py", "api/systems.py")


def knows_a_system(node):
    if isinstance(node, ast.Import | ast.ImportFrom):
        return "hybridopt.systems" in ast.unparse(node)
    text = node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else ""
    return bool(NAME.fullmatch(text)) or len(set(NAME.findall(text))) > 2


def test_one_place_knows_the_systems_by_name():
    places = [
        f"{name}:{node.lineno}"
        for path in PACKAGE.rglob("*.py")
        if not (name := path.relative_to(PACKAGE).as_posix()).startswith(MAY_KNOW)
        for node in ast.walk(ast.parse(path.read_bytes()))
        if knows_a_system(node)
    ]
    assert places == []


def test_the_help_lists_every_bundled_problem(cli):
    for command in ("new", "run"):
        listed = NAME.findall(re.sub(r"-\n\s+", "-", cli(command, "--help").out))
        assert set(listed) == {*SYSTEMS, *EXAMPLES}
