"""Limits on the size of a config, found before its aliases are written out.

Ten lines of aliases, each naming the one before ten times, stand for 10^10 values.
"""

from typing import NamedTuple

from ruamel.yaml.nodes import MappingNode, Node, SequenceNode

from pithedge.errors import InputError

DEEPEST = 50  # sections and lists within one another; the deepest real key has about 10
_MOST_VALUES = 100_000
_MOST_GROWTH = 50  # by aliases, in a config that is long in itself, as a sweep's list may be
_LETTERS_A_VALUE = 100  # long text counts as several


class _Extent(NamedTuple):
    values: int
    depth: int


def refuse_excess(root: Node, origin: str) -> None:
    """An alias is its anchor's own node, so each is measured once however often it is named."""
    known: dict[Node, _Extent | None] = {}  # None while a node's own parts are measured
    written = 0

    def measure(node: Node) -> _Extent:
        nonlocal written
        if node in known:
            if extent := known[node]:
                return extent
            raise InputError(f"{at(node)} has an anchor that contains itself; remove its alias")
        known[node], own = None, 1
        if isinstance(node, MappingNode):
            parts = [measure(part) for pair in node.value for part in pair]
        elif isinstance(node, SequenceNode):
            parts = [measure(part) for part in node.value]
        else:
            parts, own = [], 1 + len(node.value) // _LETTERS_A_VALUE
        written += max(len(parts), own - 1)
        values = own + sum(part.values for part in parts)
        extent = known[node] = _Extent(values, 1 + max((part.depth for part in parts), default=0))
        if extent.depth > DEEPEST:
            raise too_deep(at(node))
        return extent

    def at(node: Node) -> str:
        return f"{origin} line {node.start_mark.line + 1}"

    values = measure(root).values
    if values > (limit := max(_MOST_VALUES, _MOST_GROWTH * written)):
        large = {node: found.values for node, found in known.items() if found}
        first = min((node for node in large if large[node] > limit), key=large.__getitem__)
        raise InputError(
            f"{at(first)}: aliases make this config too large, at {values:,} values where the "
            f"limit on its size is {limit:,}; use fewer aliases within aliases"
        )


def too_deep(origin: str) -> InputError:
    return InputError(
        f"{origin}: sections and lists are nested too deeply, and the limit is {DEEPEST} levels; "
        "check the brackets, the indentation and any aliases"
    )
