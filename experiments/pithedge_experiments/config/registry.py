"""The rules, risk measures, models and methods that a config may name besides pithedge's own."""

import hashlib
import inspect
import re
import sys
import uuid
from collections.abc import Callable, Iterable
from dataclasses import MISSING, Field
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple, TypeVar, get_args

from pithedge import InputError, Method, Model, RiskMeasure, Rule
from pithedge.extensions import described, raised, source_file
from pithedge.solvers.hedging.classes import Kind, is_a, stock_name

T = TypeVar("T", bound=type)

GROUP = "pithedge.plugins"
BASES = (Rule, RiskMeasure, Model, Method)
# These stand for mpi-sppy's base classes, since that is slow to import.
_HEDGING = {kind: type(kind, (), {}) for kind in get_args(Kind)}


class Entry(NamedTuple):
    name: str
    kind: type
    source: str  # a hash of its code


ENTRIES: dict[tuple[type, str], Entry] = {}  # by base class and name
FILES: dict[Path, str] = {}  # each plugin that was loaded, and its SHA-256
_NEIGHBOURS: dict[Path, list[str]] = {}  # the hashes of the modules beside it that were imported


def register(name: str) -> Callable[[T], T]:
    """Decorate a Rule, RiskMeasure, Model or Method, so that a config can name it.

    The fields of a dataclass become its keys. It also takes mpi-sppy's extensions and convergers.
    """
    if not isinstance(name, str) or not re.fullmatch(r"[^\W\d][\w-]*", name):
        raise InputError(
            f"register takes a name of letters, digits, _ and -, not {name!r:.40}; write it as in "
            '@register("mill_hours")'
        )

    def registered(kind: T) -> T:
        bases: list[type] = [b for b in BASES if isinstance(kind, type) and issubclass(kind, b)]
        bases += [base for each, base in _HEDGING.items() if is_a(kind, each)]
        if (base := next(iter(bases), None)) is None:
            raise InputError(
                f"{described(kind)} cannot be registered; make it a subclass of Rule, RiskMeasure, "
                "Model or Method, or of mpi-sppy's Extension or Converger"
            )
        other = ENTRIES.get((base, name))
        if other and described(other.kind) != described(kind):  # a notebook may define it again
            raise InputError(
                f"{described(kind)} and {described(other.kind)} are both registered as {name}; "
                "rename one"
            )
        ENTRIES[base, name] = Entry(name, kind, _source(kind))
        return kind

    return registered


def entries(base: type = object) -> list[Entry]:
    """Those of one base class, or all. Installed packages have registered theirs by now."""
    _load_installed()
    return [entry for entry in ENTRIES.values() if issubclass(entry.kind, base)]


def hedging_class_named(name: str, kind: Kind) -> type | str:
    """A registered class, or the name of one of mpi-sppy's own."""
    _load_installed()
    entry = ENTRIES.get((_HEDGING[kind], name))
    return entry.kind if entry else stock_name(name, kind)


def default_of(field: Field) -> Any:
    """`...` if none. A notebook's class reaches a worker by value, with a MISSING of its own."""
    default = field.default_factory() if callable(field.default_factory) else field.default
    return ... if isinstance(default, type(MISSING)) else default


def fingerprint() -> list[str]:
    """It changes with the code of any extension, and so belongs in a cache's key."""
    imported = {sha for file in FILES for sha in _NEIGHBOURS[file]}
    return sorted([*(entry.source for entry in entries()), *FILES.values(), *imported])


def load_plugins(files: Iterable[str | Path]) -> None:
    """Run each file once, as a module of its own. Like a script, it may import those beside it."""
    for file in (Path(file).resolve() for file in files):
        if file in FILES:
            continue
        try:
            source = file.read_bytes()
        except OSError as error:
            raise InputError(f"cannot read {file}: {error.strerror}; correct --plugin") from None
        module = ModuleType(f"plugin_{hashlib.sha256(bytes(file)).hexdigest()[:12]}")
        module.__file__, sys.modules[module.__name__], before = str(file), module, len(ENTRIES)
        loaded = set(sys.modules)
        sys.path.append(folder := str(file.parent))
        try:
            exec(compile(source, str(file), "exec", dont_inherit=True), vars(module))
        except InputError as error:
            raise InputError(f"the plugin {file}: {error}") from error
        except (Exception, SystemExit) as error:
            raise InputError(f"the plugin {file} {raised(error, str(file))}. Correct it") from error
        finally:
            del sys.path[len(sys.path) - 1 - sys.path[::-1].index(folder)]
        own = any(source_file(entry.kind) == str(file) for entry in ENTRIES.values())
        if len(ENTRIES) == before and not own:
            raise InputError(
                f'the plugin {file} registers nothing; put @register("name") above each class'
            )
        FILES[file] = hashlib.sha256(source).hexdigest()
        _NEIGHBOURS[file] = _hashes_within(file.parent, sys.modules.keys() - loaded)


def _hashes_within(folder: Path, modules: Iterable[str]) -> list[str]:
    """Of those modules that were found by way of that folder."""
    files = {name: Path(getattr(sys.modules[name], "__file__", None) or "") for name in modules}
    return [
        hashlib.sha256(file.read_bytes()).hexdigest()
        for name, file in files.items()
        if str(file).startswith(str(folder / name.partition(".")[0])) and file.is_file()
    ]


@cache
def _load_installed() -> None:
    for point in entry_points(group=GROUP):
        try:
            point.load()
        except Exception as error:
            raise InputError(
                f"the installed plugin {point.name} ({point.value}) {raised(error, None)}. "
                "Correct it, or uninstall its package"
            ) from error


def _source(kind: type) -> str:
    """Of its whole package, or else its file. Without either it is new each time."""
    top = sys.modules.get(kind.__module__.partition(".")[0])
    files = [file for home in getattr(top, "__path__", ()) for file in Path(home).rglob("*.py")]
    try:
        files = sorted(files) or [Path(inspect.getfile(kind))]
        code = b"".join(file.read_bytes() for file in files)
    except (OSError, TypeError):
        return uuid.uuid4().hex
    return hashlib.sha256(code).hexdigest()
