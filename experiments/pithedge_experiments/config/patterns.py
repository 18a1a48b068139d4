"""Finding keys in a config as it was written, where any value may have any type."""

from collections.abc import Iterator
from typing import Any

from pithedge_experiments.config.document import Key


def select(data: Any, pattern: str, key: Key = ()) -> Iterator[tuple[Key, Any]]:
    """Each key and value that matches a dotted pattern, in which * stands for any name."""
    if not pattern:
        yield key, data
    elif isinstance(data, dict):
        first, _, rest = pattern.partition(".")
        for name, value in data.items():
            if first in ("*", name):
                yield from select(value, rest, (*key, name))


def value_at(data: Any, dotted: str) -> Any:
    return next((value for _, value in select(data, dotted)), None)
