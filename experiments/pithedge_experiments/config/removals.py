"""What `null` means in `--set` and in a sweep: the key is removed, unless null is a value of it."""

from collections.abc import Mapping
from functools import reduce
from operator import getitem
from types import NoneType
from typing import Any, cast

from pithedge_experiments.config.document import Document, Key
from pithedge_experiments.config.faults import allowed_types, keys_at, suggest
from pithedge_experiments.config.header import Header


def apply_removals(section: type[Header], document: Document) -> None:
    """A name that was not there to remove is a fault, as it is probably misspelt."""
    removals = {
        key: present
        for key, present in document.removals.items()
        if key[0] != "sweep" and {NoneType, Any}.isdisjoint(_plain_types(section, key))
    }
    document.removals = {}
    for key, present in removals.items():
        if present < len(key):
            _undo(document.data, key, present)
    defaults = section.with_defaults({k: v for k, v in document.data.items() if v is not None})
    # From the end, so that the items of a list keep their numbers until their turn.
    for key in sorted(removals, key=lambda key: [(type(n) is int, n) for n in key], reverse=True):
        if key[1:] and document.data.get(str(key[0])) is None and _has(defaults, key):
            document.data[str(key[0])] = defaults[str(key[0])]  # such as the two default plans
        if _has(document.data, key):
            del reduce(getitem, key[:-1], document.data)[key[-1]]  # type: ignore[arg-type]
        elif ".".join(map(str, key)) in document.may_be_absent:
            continue
        elif complaint := _misnamed(section, defaults, key):
            document.faults.append((key, complaint))


def _plain_types(section: type[Header], key: Key) -> list[Any]:
    return [kind for kind in allowed_types(section, key) if isinstance(kind, type)]


def _undo(data: dict[str, Any], key: Key, present: int) -> None:
    """Take out the null, and the empty sections that were made only to hold it."""
    for depth in range(len(key), present, -1):
        if _has(data, key[:depth]):
            parent: Any = reduce(getitem, key[: depth - 1], data)  # type: ignore[arg-type]
            if parent[key[depth - 1]] in (None, {}):
                del parent[key[depth - 1]]


def _has(data: Any, key: Key) -> bool:
    for name in key:
        names = range(len(data)) if isinstance(data, list) else data
        if not isinstance(data, Mapping | list) or name not in names:
            return False
        data = cast(Any, data)[name]
    return True


def _misnamed(section: type[Header], data: dict[str, Any], key: Key) -> str | None:
    """Nothing is wrong with removing a known key that is at its default already."""
    for depth, name in enumerate(key):
        known = list(keys_at(section, key[:depth]))
        if name not in known and not _has(data, key[: depth + 1]):
            if not known and _has(data, key[:depth]):
                known = list(map(str, reduce(getitem, key[:depth], data)))  # type: ignore[arg-type]
            return f"there is no {name} to remove; {suggest(name, known) if known else 'drop this'}"
    return None
