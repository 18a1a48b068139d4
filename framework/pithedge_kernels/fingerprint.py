"""A hash of all that numba compiles into a kernel: its code, those that it calls, and constants.

It is taken from the loaded objects, and not from their files. So comments, line numbers and the
plain Python beside a kernel have no part in it.
"""

import dis
import hashlib
import sys
from collections.abc import Iterator
from enum import Enum, EnumMeta
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, cast

import numpy as np
from numba import types
from numba.core.dispatcher import Dispatcher

_PACKAGES = ("pithedge", "pithedge_geostat", "pithedge_experiments")
_LITERALS = (type(None), int, float, complex, str, bytes, np.generic, np.dtype)


def is_ours(module: str | None) -> bool:
    return str(module).partition(".")[0] in _PACKAGES


def fingerprint(value: Any) -> str:
    return hashlib.sha256(repr(_described(value, {})).encode()).hexdigest()


def _described(value: Any, seen: dict[int, int]) -> Any:
    """Nested lists whose text is the same in every process. `seen` numbers the functions met."""

    def each(*parts: Any) -> list:
        return [_described(part, seen) for part in parts]

    match value:
        case Enum():
            return each(type(value), value.name)
        case _ if isinstance(value, _LITERALS):
            return repr(value)
        case np.ndarray():
            return [str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
        case tuple() | list():
            return each(type(value), *value)
        case set() | frozenset():
            return sorted(map(repr, each(*value)))
        case dict():
            return each(*value.items())
        case EnumMeta():
            return each({member.name: member.value for member in cast(Any, value)})
        case type() if hasattr(value, "_fields"):
            return each(_name(value), value._fields, getattr(value, "_field_defaults", None))
        case Dispatcher():
            return each(value.py_func, value.targetoptions, value.locals)
        case FunctionType() if is_ours(value.__module__):
            if id(value) in seen:
                return seen[id(value)]
            seen[id(value)] = len(seen)
            cells = [cell.cell_contents for cell in value.__closure__ or ()]
            used = dict(_globals_used(value))
            return each(_name(value), value.__code__, value.__defaults__, cells, used)
        case CodeType():
            return each(value.co_code, value.co_consts, value.co_names, value.co_varnames)
        case types.BaseTuple():  # the text of a named tuple's type leaves out its fields
            return each(getattr(value, "instance_class", None), *value.types)
        case types.Dispatcher():
            return each(value.dispatcher)
        case types.Type():
            return [str(value), *each(getattr(value, "dtype", None))]
    home = getattr(value, "__module__", None)
    if is_ours(home):  # such as an intrinsic, whose parts only its source shows
        return each(_name(value), Path(str(sys.modules[str(home)].__file__)).read_bytes())
    return _name(value)


def _name(value: Any) -> str:
    return f"{getattr(value, '__module__', '')}.{getattr(value, '__name__', type(value).__name__)}"


def _globals_used(function: FunctionType) -> Iterator[tuple[str, Any]]:
    """What it names outside itself. `limits.TOLERANCE` gives the constant, and not the module."""
    for first, *attributes in _dotted_names(function.__code__):
        value, name = function.__globals__.get(first), first
        for attribute in attributes:
            if isinstance(value, ModuleType):
                value, name = getattr(value, attribute, None), f"{name}.{attribute}"
        yield name, value


@cache
def _dotted_names(code: CodeType) -> list[list[str]]:
    names: list[list[str]] = []
    name: list[str] = []
    for instruction in dis.get_instructions(code):
        if instruction.opname == "LOAD_GLOBAL":
            names.append(name := [instruction.argval])
        elif instruction.opname in ("LOAD_ATTR", "LOAD_METHOD"):
            name.append(instruction.argval)
        elif instruction.opname != "EXTENDED_ARG":
            name = []
    inner = [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    return names + [name for nested in inner for name in _dotted_names(nested)]
