"""The kernels' disk cache, on a copy of the models in processes of their own."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import hybridopt

ENTRY = """
from hybridopt.engine.curves import larger
from hybridopt.engine.jit import compiled

@compiled
def entry(a, b):
    return larger(a, b)
"""


@pytest.fixture
def start(tmp_path):
    package = tmp_path / "hybridopt"
    shutil.copytree(Path(hybridopt.__file__).parent / "engine", package / "engine")
    (package / "__init__.py").touch()
    (package / "entry.py").write_text(ENTRY)

    def begin(cache=tmp_path / "cache"):
        script = "from hybridopt.entry import entry; print(entry(1.0, 2.0))"
        environment = os.environ | {"NUMBA_CACHE_DIR": str(cache), "PYTHONPATH": str(tmp_path)}
        return subprocess.Popen(
            [sys.executable, "-B", "-c", script], cwd=tmp_path, env=environment,
            stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True,
        )  # fmt: skip

    return begin


def test_one_process_compiles_and_an_edited_callee_takes_effect(start, tmp_path):
    outputs = [process.communicate() for process in (start(), start())]
    assert [out for out, _ in outputs] == ["2.0\n"] * 2
    assert sum("Compiling" in err for _, err in outputs) == 1

    callee = tmp_path / "hybridopt/engine/curves.py"
    callee.write_text(callee.read_text().replace("where(a > b, a, b)", "a + b"))
    assert start().communicate()[0] == "3.0\n"


def test_with_no_writable_folder_it_runs_and_writes_nothing(start, tmp_path):
    (tmp_path / "a file").touch()
    before = set(tmp_path.rglob("*"))
    out, err = start(cache=tmp_path / "a file" / "cache").communicate()
    assert out == "2.0\n"
    assert "NUMBA_CACHE_DIR" in err
    assert set(tmp_path.rglob("*")) == before


def test_a_damaged_cache_file_is_compiled_again(start, tmp_path):
    def garbled(data):  # in the machine code, so that the file still unpickles
        at = data.index(b"ELF") + 64 if b"ELF" in data else len(data) // 2
        return data[:at] + bytes(byte ^ 0xFF for byte in data[at : at + 64]) + data[at + 64 :]

    start().communicate()
    for suffix, damage in ("nbi", lambda _: b""), ("nbc", lambda data: data[:99]), ("nbc", garbled):
        (path,) = (tmp_path / "cache").rglob(f"*.{suffix}")
        path.write_bytes(damage(path.read_bytes()))
        out, err = start().communicate()
        assert (out, "Compiling" in err) == ("2.0\n", True), err
    assert start().communicate() == ("2.0\n", "")
