"""Writing an instance."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from pithedge.atomic import atomic_path
from pithedge.checking.instance import Instance
from pithedge.io.minelib.arcs import precedence_lines

FORBIDDEN = -5.36e19


def write_minelib(instance: Instance, path: str | Path) -> None:
    """Write the model file, and beside it the .prec file of the same name."""
    write_lines(Path(path).with_suffix(".prec"), precedence_lines(instance.precedence))
    write_lines(path, _model_lines(instance))


def write_lines(path: str | Path, lines: Iterable[str]) -> None:
    with atomic_path(path) as partial, partial.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(f"{line}\n" for line in lines)


def _model_lines(instance: Instance) -> Iterator[str]:
    (blocks, destinations, resources), side = instance.usage.shape, instance.side
    yield f"NAME: {' '.join(instance.name.split())}"
    yield f"TYPE: {instance.kind.upper()}"
    yield f"NBLOCKS: {blocks}"
    if instance.kind == "pcpsp":
        yield f"NDESTINATIONS: {destinations}"
        yield f"NGENERAL_SIDE_CONSTRAINTS: {len(side.limits)}"
    if instance.kind != "upit":
        yield f"NPERIODS: {instance.periods}"
        yield f"NRESOURCE_SIDE_CONSTRAINTS: {resources}"
        yield f"DISCOUNT_RATE: {_words([instance.discount_rate])}"
        yield "RESOURCE_CONSTRAINT_LIMITS:"
        for resource, t in np.ndindex(resources, instance.periods):
            yield f"{resource} {t} {_limit(*instance.limits[t, resource])}"
    yield "OBJECTIVE_FUNCTION:"
    for block, values in enumerate(np.maximum(instance.profit, FORBIDDEN).tolist()):
        yield _words([block, *values])
    if instance.kind != "upit":
        usage = instance.usage if instance.kind == "pcpsp" else instance.usage[:, 0]
        yield "RESOURCE_CONSTRAINT_COEFFICIENTS:"
        yield from _entries(np.argwhere(usage), usage[usage != 0])
    if len(side.limits):
        yield "GENERAL_CONSTRAINT_COEFFICIENTS:"
        yield from _entries(side.index, side.coefficient)
        yield "GENERAL_CONSTRAINT_LIMITS:"
        yield from (f"{row} {_limit(*sides)}" for row, sides in enumerate(side.limits))
    yield "EOF"


def _entries(index: np.ndarray, values: np.ndarray) -> Iterator[str]:
    return map(_words, np.column_stack([index, values]).tolist())


def _limit(lower: float, upper: float) -> str:
    if lower == -np.inf:
        return f"L {_words([upper])}"
    return f"G {_words([lower])}" if upper == np.inf else f"I {_words([lower, upper])}"


def _words(numbers: list[float]) -> str:
    return " ".join(repr(float(number)).removesuffix(".0") for number in numbers)
