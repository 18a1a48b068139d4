"""Reading a .upit, .cpit or .pcpsp file."""

import logging
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pithedge.checking.instance import Instance, SideConstraints
from pithedge.errors import InputError
from pithedge.io.minelib.arcs import read_precedence
from pithedge.io.minelib.numbers import Lines, fault, uncommented

log = logging.getLogger(__name__)

FORBIDDEN = -1e18  # a value at or below this bars its destination; MineLib writes −5.36e19
MOST_ENTRIES = 2e9  # blocks × periods, or blocks × destinations × resources

_UPIT = {"NAME", "TYPE", "NBLOCKS", "OBJECTIVE_FUNCTION", "EOF"}
_CPIT = _UPIT | {"NPERIODS", "DISCOUNT_RATE", "NRESOURCE_SIDE_CONSTRAINTS"}
_CPIT |= {"RESOURCE_CONSTRAINT_LIMITS", "RESOURCE_CONSTRAINT_COEFFICIENTS"}
_PCPSP = _CPIT | {"NDESTINATIONS", "NGENERAL_SIDE_CONSTRAINTS"}
_PCPSP |= {"GENERAL_CONSTRAINT_LIMITS", "GENERAL_CONSTRAINT_COEFFICIENTS"}
KEYS: dict[Any, set[str]] = {"upit": _UPIT, "cpit": _CPIT, "pcpsp": _PCPSP}
_KEY = re.compile(r"\n[ \t]*([A-Z][A-Z_ ]*:|EOF(?=\s*$))", re.IGNORECASE | re.MULTILINE)


def read_minelib(path: str | Path, precedence: str | Path | None = None) -> Instance:
    """Read an instance. Its precedences are in the .prec file of the same name, unless given."""
    file = _File(Path(path))
    kind = file.kind()
    blocks = file.count("NBLOCKS", least=1)
    periods = 1 if kind == "upit" else file.count("NPERIODS", least=1)
    destinations = file.count("NDESTINATIONS", least=1) if kind == "pcpsp" else 1
    resources = 0 if kind == "upit" else file.count("NRESOURCE_SIDE_CONSTRAINTS")
    profit = _profit(file, blocks, destinations)
    if blocks * max(periods, destinations * resources) > MOST_ENTRIES:
        what = f"{blocks:,} blocks, {periods:,} periods and {resources:,} resources are too many"
        raise file.fault("NBLOCKS", f"{what}; check the header")

    usage = np.zeros((blocks, destinations, resources))
    by_destination = {"destination": destinations} if kind == "pcpsp" else {}
    index, used = _entries(file, "RESOURCE", block=blocks, **by_destination, resource=resources)
    usage[index[:, 0], index[:, 1] if by_destination else 0, index[:, -1]] = used
    limits = _limits(file, "RESOURCE", resource=resources, period=periods).swapaxes(0, 1)

    key = "NGENERAL_SIDE_CONSTRAINTS"
    rows = file.count(key) if key in file.sections else 0
    sizes = {"block": blocks, "destination": destinations, "period": periods, "constraint": rows}
    side = SideConstraints(
        *_entries(file, "GENERAL", **sizes), _limits(file, "GENERAL", constraint=rows)
    )
    rate = 0.0 if kind == "upit" else file.number("DISCOUNT_RATE")
    name = file.sections["NAME"].text.strip() if "NAME" in file.sections else file.path.stem
    arcs = read_precedence(precedence_file(file.path, precedence), blocks)
    return Instance(name, kind, arcs, profit, usage, limits, rate, side)


def precedence_file(path: Path, given: str | Path | None) -> Path:
    if given is not None:
        return Path(given)
    plain = path.with_name(path.name.removesuffix(".gz")).with_suffix(".prec")
    for candidate in (plain, plain.with_suffix(".prec.gz"), plain.with_suffix(".PREC")):
        if candidate.exists():
            return candidate
    raise InputError(
        f"{plain.name} is not beside {path.name}; put it there, or name it with --prec"
    )


class _Section(NamedTuple):
    line: int
    text: str  # from its key to the next


class _File:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.sections: dict[str, _Section] = {}
        content = uncommented(path)
        before, *pieces = _KEY.split("\n" + content.rstrip())
        line = before.count("\n")
        if before.strip() or not pieces:
            first = line - before.lstrip().count("\n") if before.strip() else 1
            raise fault(path, first, "expected a key such as NAME:; is this a MineLib model file?")
        for word, text in zip(pieces[::2], pieces[1::2], strict=True):
            key, line = word.rstrip(": ").upper().replace(" ", "_"), line + 1
            if key in self.sections:
                raise fault(path, line, f"{key} is given a second time; keep one")
            self.sections[key] = _Section(line, text)
            line += text.count("\n")
        if "EOF" not in self.sections:
            # MineLib's own pits have none. Their count of blocks shows whether a line is missing.
            pit = self.sections.get("TYPE", _Section(0, "")).text.strip().lower() == "upit"
            if not (pit and content.rstrip(" \t").endswith("\n")):
                remedy = "copy it again, or add EOF if it is whole"
                raise fault(path, line, f"the file ends without EOF, as if cut short; {remedy}")
            self.sections["EOF"], key, text = _Section(line, ""), "EOF", ""
        if key != "EOF" or text.strip():
            raise self.fault("EOF", "there is more after EOF; move EOF to the end")

    def fault(self, key: str, what: str) -> InputError:
        return fault(self.path, self.section(key).line, what)

    def section(self, key: str) -> _Section:
        if key not in self.sections:
            raise self.fault("EOF", f"the file ends with no {key}; add it")
        return self.sections[key]

    def kind(self) -> Any:
        kind = self.section("TYPE").text.strip().lower()
        if kind not in KEYS:
            raise self.fault("TYPE", f"TYPE is UPIT, CPIT or PCPSP, not {kind[:30]!r}")
        for key in self.sections:
            if key not in KEYS[kind]:
                known = ", ".join(sorted(KEYS[kind]))
                raise self.fault(key, f"a {kind.upper()} file has no {key}; its keys are {known}")
        return kind

    def lines(self, key: str) -> Lines:
        line, text = self.sections.get(key, (0, ""))
        return Lines.parse(self.path, text, line)

    def number(self, key: str, least: int = 0) -> float:
        values = self.lines(key).values
        if len(values) != 1 or not least <= values[0] < np.inf:
            raise self.fault(key, f"{key} takes one number, {least} or more")
        return float(values[0])

    def count(self, key: str, least: int = 0) -> int:
        count = self.number(key, least)
        if count != int(count) or count > 1e9:
            raise self.fault(key, f"{key} takes a whole number, of at most a billion")
        return int(count)


def _profit(file: _File, blocks: int, destinations: int) -> np.ndarray:
    lines = file.lines("OBJECTIVE_FUNCTION")
    table = lines.table(1 + destinations, "a block, then its value at each destination")
    ids = lines.ids(table, block=blocks)
    lines.refuse_repeats(ids, "block {}")
    if len(ids) < blocks:
        what = f"{len(ids):,} blocks have a value, but NBLOCKS is {blocks:,}; give each a line"
        raise file.fault("OBJECTIVE_FUNCTION", what)
    lines.refuse(table[:, 1:].max(axis=1) >= -FORBIDDEN, "a value is infinite; correct it")
    profit = table[np.argsort(ids[:, 0]), 1:]
    return np.where(profit <= FORBIDDEN, -np.inf, profit)


def _entries(file: _File, family: str, **sizes: int) -> tuple[np.ndarray, np.ndarray]:
    key = f"{family}_CONSTRAINT_COEFFICIENTS"
    if all(sizes.values()):
        file.section(key)
    lines = file.lines(key)
    table = lines.table(len(sizes) + 1, ", ".join([*sizes, "coefficient"]))
    index = lines.ids(table, **sizes)
    lines.refuse_repeats(index, ", ".join(f"{name} {{}}" for name in sizes))
    lines.refuse(np.isinf(table[:, -1]), "the coefficient is infinite; correct it")
    return index, table[:, -1]


def _limits(file: _File, family: str, **sizes: int) -> np.ndarray:
    """(*sizes, 2) lower and upper."""
    key = f"{family}_CONSTRAINT_LIMITS"
    first, text = file.section(key) if all(sizes.values()) else file.sections.get(key, (0, ""))
    rewritten = []
    for number, line in enumerate(text.split("\n"), start=first):
        words = line.split()
        ids, (sense, *sides) = words[: len(sizes)], words[len(sizes) :] or [""]
        pairs = {
            ("L", 1): ["-inf", *sides],
            ("G", 1): [*sides, "inf"],
            ("E", 1): sides * 2,
            ("I", 2): sides,
        }
        if words and (sense.upper(), len(sides)) not in pairs:
            layout = f"{', '.join(sizes)}, then 'L upper', 'G lower' or 'I lower upper'"
            raise fault(file.path, number, f"expected {layout}")
        rewritten.append(" ".join(ids + pairs.get((sense.upper(), len(sides)), [])))
    lines = Lines.parse(file.path, "\n".join(rewritten), first)
    table = lines.values.reshape(-1, len(sizes) + 2)
    index, (lower, upper) = lines.ids(table, **sizes), table[:, -2:].T
    lines.refuse_repeats(index, ", ".join(f"{name} {{}}" for name in sizes))
    empty = (lower > upper) | (lower == np.inf) | (upper == -np.inf)
    lines.refuse(empty, "the lower limit is above the upper; swap or correct them")
    limits = np.tile([-np.inf, np.inf], (*sizes.values(), 1))
    limits[tuple(index.T)] = table[:, -2:]
    if absent := limits.size // 2 - len(index):
        log.warning(
            "%s line %d: %d limits are not given, and so are none", file.path.name, first, absent
        )
    return limits
