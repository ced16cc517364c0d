"""Whatever state the cache of compiled code is in, a kernel gives its answer."""

import errno
import importlib.util
import os
import re
import sys
from pathlib import Path

import numba
import pytest

import spl_engine

SOURCE = """
from spl_engine.numerics.jit import kernel

@kernel
def scaled(x):
    return {factor} * x
"""


def _imported(source, monkeypatch):
    spec = importlib.util.spec_from_file_location(source.stem, source)
    module = importlib.util.module_from_spec(spec)
    monkeypatch.setitem(sys.modules, source.stem, module)
    spec.loader.exec_module(module)
    return module


@pytest.fixture
def launch(tmp_path, monkeypatch):
    """Imports the kernel afresh, as a new process would, and gives its answer and whether it was cached."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr("sys.dont_write_bytecode", True)

    def answer(factor=2):
        source = tmp_path / "kernel.py"
        if not source.exists() or source.read_text() != SOURCE.format(factor=factor):
            source.write_text(SOURCE.format(factor=factor))
        module = _imported(source, monkeypatch)
        return module.scaled(21), bool(module.scaled.stats.cache_hits)

    return answer


def _zeroed_middle(data):
    third = len(data) // 3
    return data[:third] + bytes(third) + data[2 * third :]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize(
    "damage", [lambda _: b"", lambda data: data[: len(data) // 2], _zeroed_middle, lambda _: b"\x80\x05N."]
)
def test_a_damaged_file_costs_one_compile(launch, tmp_path, suffix, damage):
    assert launch() == (42, False)
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    assert launch() == (42, False)
    assert launch() == (42, True)


def test_no_folder_is_writable(launch, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(Path, "mkdir", refuse)
    assert launch() == launch() == (42, False)


def test_a_disk_that_fills_leaves_no_old_code_in_force(launch, monkeypatch):
    launch()
    replace = os.replace

    def room_for_the_index_alone(source, target):
        if str(target).endswith(".nbc"):
            raise OSError(errno.ENOSPC, "No space left on device")
        replace(source, target)

    monkeypatch.setattr(os, "replace", room_for_the_index_alone)
    assert launch(factor=10) == launch(factor=10) == (210, False)


def test_all_compiled_code_has_this_cache():
    direct = re.compile(r"^\s*(import numba|from numba import .*jit)", re.MULTILINE)
    sources = Path(spl_engine.__file__).parent.rglob("*.py")
    assert [source.name for source in sources if direct.search(source.read_text("utf-8"))] == ["jit.py"]


@pytest.mark.parametrize(
    "changed",
    [
        "FACTOR = 3\n@inner\ndef added(x):\n    return x",
        "FACTOR = 2\n@inner\ndef added(x):\n    return x + 21",
    ],
)
def test_a_change_in_another_file_is_compiled_in(tmp_path, monkeypatch, changed):
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr("sys.dont_write_bytecode", True)
    head = "from spl_engine.numerics.jit import inner, kernel\n"
    caller = "from callee import FACTOR, added\n@kernel\ndef scaled(x):\n    return added(FACTOR * x)"
    (tmp_path / "caller.py").write_text(head + caller)

    def answer(callee):
        (tmp_path / "callee.py").write_text(head + callee)
        _imported(tmp_path / "callee.py", monkeypatch)
        return _imported(tmp_path / "caller.py", monkeypatch).scaled(21)

    assert answer("FACTOR = 2\n@inner\ndef added(x):\n    return x") == 42
    assert answer(changed) == 63
