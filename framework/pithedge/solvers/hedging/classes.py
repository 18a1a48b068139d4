"""mpi-sppy's extensions and convergers, known without importing it, which is slow."""

import contextlib
import importlib
import io
import re
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Literal

from pithedge.errors import InputError
from pithedge.extensions import described

Kind = Literal["Extension", "Converger"]


def is_a(thing: Any, kind: Kind) -> bool:
    bases = thing.__mro__ if isinstance(thing, type) else ()
    return any(b.__name__ == kind and b.__module__.startswith("mpisppy.") for b in bases)


@cache
def stock_classes(kind: Kind) -> dict[str, str]:
    """The name of each class in mpi-sppy's folder for that kind, and its module."""
    spec, folder = find_spec("mpisppy"), f"{kind.lower()}s"
    assert spec and spec.origin
    return {
        name: f"mpisppy.{folder}.{file.stem}"
        for file in sorted(Path(spec.origin).with_name(folder).glob("*.py"))
        for name in re.findall(r"^class ([A-Z]\w+)\(", file.read_text("utf-8"), re.MULTILINE)
    }


def stock_name(given: str, kind: Kind) -> str:
    """From a class's name, with or without its module."""
    known, name = stock_classes(kind), given.rpartition(".")[2]
    if name not in known or given not in (name, f"{known[name]}.{name}"):
        raise InputError(
            f"there is no {kind.lower()} {given!r:.80}; register a subclass of mpi-sppy's {kind} "
            f"under that name, or choose from {', '.join(known)}"
        )
    return name


def hedging_class(given: Any, kind: Kind) -> type:
    if isinstance(given, str):
        name = stock_name(given, kind)
        with contextlib.redirect_stdout(io.StringIO()):  # it greets on import
            given = getattr(importlib.import_module(stock_classes(kind)[name]), name)
    if not is_a(given, kind):
        raise InputError(f"{described(given)} is no {kind}; give a subclass of mpi-sppy's {kind}")
    return given
