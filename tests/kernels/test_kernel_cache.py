"""Kernels in a scratch package, edited and imported afresh as after a `git pull`."""

import importlib
import logging
import os
import subprocess
import sys

import numba
import pytest

from pithedge_kernels import cache, fingerprint

SOURCES = {
    "__init__": "",
    "constants": "RATE = 2.0\nSHIFT = 100.0\nUNUSED = 1\n",
    "records": (
        "from typing import NamedTuple\nclass Pair(NamedTuple):\n    a: float\n    b: float\n"
    ),
    "inner": (
        "from numba import njit\nfrom scratch import constants\n"
        "@njit(cache=True)\ndef scaled(x, by=1.0):\n    return constants.RATE * x * by\n"
    ),
    "outer": (
        "from numba import njit\n"
        "from scratch.constants import SHIFT\nfrom scratch.inner import scaled\n"
        "@njit(cache=True)\ndef total(pair):\n    return scaled(pair.a) + SHIFT\n"
    ),
}


class Scratch:
    def __init__(self, folder):
        self.folder = folder
        folder.mkdir()
        for name, text in SOURCES.items():
            (folder / f"{name}.py").write_text(text)

    def edit(self, name, old, new):
        (self.folder / f"{name}.py").write_text(SOURCES[name].replace(old, new))

    def forget(self):
        for name in [name for name in sys.modules if name.split(".")[0] == "scratch"]:
            del sys.modules[name]

    def run(self):
        """The kernel's answer, and whether it had to be compiled."""
        self.forget()
        total = importlib.import_module("scratch.outer").total
        pair = importlib.import_module("scratch.records").Pair(a=3.0, b=5.0)
        return total(pair), bool(total.stats.cache_misses)


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    monkeypatch.setattr(fingerprint, "_PACKAGES", ("scratch",))
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    package = Scratch(tmp_path / "scratch")
    monkeypatch.syspath_prepend(tmp_path)
    yield package
    package.forget()


@pytest.mark.parametrize(
    ("file", "old", "new", "answer"),
    [
        ("inner", "* x", "* x * x", 118),
        ("inner", "by=1.0", "by=10.0", 160),
        ("constants", "2.0", "3.0", 109),
        ("constants", "100.0", "200.0", 206),
        ("records", "a: float\n    b: float", "b: float\n    a: float", 106),
    ],
)
def test_an_edit_in_another_file_reaches_the_kernel(scratch, file, old, new, answer):
    assert scratch.run() == (106, True)
    scratch.edit(file, old, new)
    assert scratch.run() == (answer, True)


def test_an_edit_to_what_no_kernel_uses_compiles_nothing(scratch):
    scratch.run()
    scratch.edit("constants", "UNUSED = 1", "UNUSED = 2")
    scratch.edit("outer", "@njit", "# A remark.\ndef plain(): ...\n@njit")
    assert scratch.run() == (106, False)


def test_a_damaged_file_is_compiled_again(scratch):
    scratch.run()
    [file] = scratch.folder.glob("__pycache__/outer.*")
    file.write_bytes(file.read_bytes()[:-100])
    assert [scratch.run(), scratch.run()] == [(106, True), (106, False)]


@pytest.mark.skipif(sys.platform != "linux", reason="XDG_CACHE_HOME is Linux's")
def test_a_read_only_installation_caches_at_home_or_else_works_with_a_notice(
    scratch, tmp_path, monkeypatch, caplog
):
    (scratch.folder / "__pycache__").touch()  # in the folder's way, even for root
    assert [scratch.run(), scratch.run()] == [(106, True), (106, False)]

    monkeypatch.setenv("XDG_CACHE_HOME", os.devnull)
    monkeypatch.setattr(cache, "log", logging.getLogger("scratch"))
    cache._say_that_nothing_is_kept.cache_clear()
    assert [scratch.run(), scratch.run()] == [(106, True), (106, True)]
    assert caplog.text.count("set NUMBA_CACHE_DIR") == 1


FINGERPRINTS = """
import gc, {package}
from numba.core.dispatcher import Dispatcher
from pithedge_kernels.cache import KernelCache
from pithedge_kernels.fingerprint import fingerprint, is_ours

found = [k for k in gc.get_objects() if isinstance(k, Dispatcher) and is_ours(k.__module__)]
assert found and all(isinstance(kernel._cache, KernelCache) for kernel in found)
print(sorted(map(fingerprint, found)))
"""


@pytest.mark.parametrize("package", ["pithedge", "pithedge_geostat"])
def test_each_packages_kernels_have_this_cache_and_one_fingerprint_in_any_process(package):
    def fingerprints(seed):
        command = [sys.executable, "-c", FINGERPRINTS.format(package=package)]
        return subprocess.check_output(command, env=os.environ | {"PYTHONHASHSEED": seed})

    assert fingerprints("1") == fingerprints("2")
