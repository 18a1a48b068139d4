"""A file for each compiled version of a kernel, with the fingerprint of what it was made from.

There is no index, and a file arrives whole, so processes on any number of nodes need no lock.
"""

import hashlib
import logging
import pickle
import secrets
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.dispatcher import Dispatcher
from numba.core.serialize import dumps
from numba.misc.appdirs import AppDirs

from pithedge_kernels.fingerprint import fingerprint

log = logging.getLogger("pithedge.kernels")

_TOOLS = (sys.implementation.cache_tag, numba.__version__, np.__version__)


class KernelCache(NullCache):
    """It reads from any of its folders, and writes to the first that it can."""

    def __init__(self, kernel: Dispatcher) -> None:
        self._kernel = kernel
        self._source = Path(kernel.py_func.__code__.co_filename).absolute()

    @property
    def cache_path(self) -> str:
        return str(self._folders()[0])

    @property
    def is_empty(self) -> bool:
        """Whether the kernel has never been kept, in any version."""
        files = f"{self._source.stem}.{self._kernel.__name__}-*.nbc"
        return not any(any(folder.glob(files)) for folder in self._folders())

    def load_overload(self, signature: Any, context: Any) -> CompileResult | None:
        context.refresh()
        name = self._file_name(signature, context.codegen())
        for folder in self._folders():
            with suppress(OSError):
                seal, _, payload = (folder / name).read_bytes().partition(b"\n")
                if seal == self._seal(payload):
                    # It may name a class that has since moved.
                    with suppress(ImportError, AttributeError):
                        return CompileResult._rebuild(context, *pickle.loads(payload))
        return None

    def save_overload(self, signature: Any, compiled: CompileResult) -> None:
        if compiled.lifted or compiled.library.has_dynamic_globals:
            return  # it holds addresses within this process
        name, payload = self._file_name(signature, compiled.codegen), dumps(compiled._reduce())
        content = self._seal(payload) + b"\n" + payload
        if not any(_written(folder / name, content) for folder in self._folders()):
            _say_that_nothing_is_kept()

    def _seal(self, payload: bytes) -> bytes:
        """It differs if the kernel has changed, or the file is damaged."""
        return hashlib.sha256(fingerprint(self._kernel).encode() + payload).hexdigest().encode()

    def _file_name(self, signature: Any, codegen: Any) -> str:
        version = fingerprint([signature, codegen.magic_tuple(), _TOOLS])[:16]
        return f"{self._source.stem}.{self._kernel.__name__}-{version}.nbc"

    def _folders(self) -> list[Path]:
        """Where numba itself would look."""
        home = self._source.parent
        own = f"{home.name}_{fingerprint(str(home))[:16]}"
        if numba.config.CACHE_DIR:
            return [Path(numba.config.CACHE_DIR) / own]
        users = Path(AppDirs(appname="numba", appauthor=False).user_cache_dir)
        return [home / "__pycache__", *([users / own] if users.is_absolute() else [])]


def _written(file: Path, content: bytes) -> bool:
    partial = file.with_suffix(f".{secrets.token_hex(4)}")
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        partial.write_bytes(content)
        partial.replace(file)
    except OSError:
        with suppress(OSError):
            partial.unlink()
        return False
    return True


@cache
def _say_that_nothing_is_kept() -> None:
    log.warning(
        "there is nowhere to keep the compiled kernels, so every run compiles them again; "
        "set NUMBA_CACHE_DIR to a folder that you can write to"
    )
