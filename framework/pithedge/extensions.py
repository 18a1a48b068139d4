"""Calls into classes that users have written, whose faults are bad input and not pithedge's own."""

import inspect
import traceback
from collections.abc import Iterator
from contextlib import contextmanager

from pithedge.errors import InputError, PithedgeError


def is_ours(thing: object) -> bool:
    return type(thing).__module__.startswith("pithedge.")


def source_file(kind: type) -> str | None:
    try:
        return inspect.getfile(kind)
    except (TypeError, OSError):  # as in a notebook
        return None


def described(thing: object) -> str:
    """An object or a class, as in "MillHours in hardness.py"."""
    kind = thing if isinstance(thing, type) else type(thing)
    file = None if is_ours(thing) else source_file(kind)
    return f"{kind.__name__} in {file}" if file else kind.__name__


def raised(error: BaseException, file: str | None) -> str:
    """As in "raised KeyError: 'silica' on line 17", with the last line of that file to be run."""
    lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == file]
    return f"raised {type(error).__name__}: {error}" + (f" on line {lines[-1]}" if lines else "")


@contextmanager
def blamed(thing: object, call: str, remedy: str = "Correct it") -> Iterator[None]:
    """Turn what goes wrong within into an InputError that names the class and its file."""
    try:
        yield
    except (Exception, SystemExit) as error:
        if is_ours(thing) or isinstance(error, MemoryError):
            raise
        if type(error) is InputError:
            raise InputError(f"{described(thing)}: {error}") from error
        if isinstance(error, PithedgeError):
            raise
        what = raised(error, source_file(thing if isinstance(thing, type) else type(thing)))
        raise InputError(f"{described(thing)}: {call} {what}. {remedy}") from error
