"""The `sweep` section, and the variants of a study that it lists."""

import json
import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from itertools import product
from typing import Annotated, Any, NamedTuple

from pydantic import Field, ValidationError

from pithedge.errors import InputError
from pithedge_experiments.config.document import Document, Fault, Key, keys_within
from pithedge_experiments.config.extent import DEEPEST
from pithedge_experiments.config.faults import ConfigError, explain
from pithedge_experiments.config.kinds import Kind
from pithedge_experiments.config.load import anchored, config_of, dump_yaml
from pithedge_experiments.config.removals import apply_removals
from pithedge_experiments.config.section import Section
from pithedge_experiments.config.study import StudyConfig

_MOST_VARIANTS = 10_000
_MOST_VALUES = 5_000_000  # in all the variants' configs together
_LONGEST_NAME = 80


class SweepConfig(Section):
    """Variants of the study. With both keys, each entry of the list meets the whole grid."""

    grid: dict[str, Annotated[list[Any], Field(min_length=1)]] = Field(default_factory=dict)
    """A list of values for each dotted key, such as `seed`. Every combination is run."""
    listed: list[dict[str, Any]] = Field(default_factory=list, alias="list")
    """An entry for each variant: a value for each dotted key and, if wanted, a `name`."""


@dataclass(frozen=True, eq=False)
class Variant:
    """One run of a sweep. It has a `config`, or else the `fault` that says why not."""

    number: int  # from 1
    name: str  # also that of its folder
    settings: dict[str, Any]  # by dotted key, as written
    config: StudyConfig | Kind | None
    fault: str | None = None
    setting: str = ""  # the name that it shares with the variants that differ only in their seeds


@dataclass(frozen=True, eq=False)
class Sweep:
    name: str
    variants: list[Variant]
    written: str  # YAML that loads as the same sweep from any folder


class _Setting(NamedTuple):
    dotted: str
    value: Any
    written: Key


def read_sweep(document: Document, overrides: Sequence[str]) -> Sweep | None:
    """The document's variants, if it has a sweep. If none can be run, the first says why."""
    written = document.data.pop("sweep", None)
    if written is None:
        return None
    section = _section(written, document, overrides)
    entries = [
        [_Setting(key, value, ("sweep", "list", number, key)) for key, value in entry.items()]
        for number, entry in enumerate(section.listed)
    ]
    axes = [
        [_Setting(key, value, ("sweep", "grid", key, i)) for i, value in enumerate(values)]
        for key, values in section.grid.items()
    ]
    cases = [[*entry, *point] for entry, *point in product(entries or [[]], *axes)]
    base = document.copy()
    base.forget(("sweep",), written)
    supplied = {s.dotted for part in entries + axes for s in part if s.value is not None}
    variants = [
        _variant(number, name, case, base.copy(), document, supplied)
        for number, (name, case) in enumerate(zip(_names(cases), cases, strict=True), 1)
    ]
    variants = [
        replace(variant, setting=setting)
        for variant, setting in zip(_on_one_test_set(variants), _settings(cases), strict=True)
    ]
    model = next((type(variant.config) for variant in variants if variant.config), None)
    if model is None:
        raise InputError(variants[0].fault)

    def absolute(setting: _Setting) -> Any:
        key = tuple(setting.dotted.split("."))
        return anchored(model, setting.value, key, document, setting.written)

    apply_removals(model, base)
    data = {"name": document.path.stem} | anchored(model, base.data, (), base, ())
    parts = {
        "list": [{setting.dotted: absolute(setting) for setting in entry} for entry in entries],
        "grid": {axis[0].dotted: [absolute(setting) for setting in axis] for axis in axes},
    }
    data["sweep"] = {name: part for name, part in parts.items() if part}
    return Sweep(str(data["name"]), variants, dump_yaml(data))


def shown(value: Any) -> str:
    """A swept value on one line."""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def is_seed(dotted: str) -> bool:
    return dotted.rpartition(".")[2] == "seed"


def _on_one_test_set(variants: list[Variant]) -> list[Variant]:
    """Where `realisations.plan` varies, a ready block model is tested on its last realisations."""
    studies = {
        variant: variant.config
        for variant in variants
        if isinstance(variant.config, StudyConfig) and variant.config.deposit.blocks
    }
    counts = defaultdict(set)
    for study in studies.values():
        counts[study.deposit.blocks].add(study.realisations.plan)
    aligned = {}
    for variant, study in studies.items():
        if len(counts[study.deposit.blocks]) > 1 and study.realisations.test_from is None:
            last = study.realisations.model_copy(update={"test_from": "last"})
            aligned[variant] = replace(
                variant, config=study.model_copy(update={"realisations": last})
            )
    return [aligned.get(variant, variant) for variant in variants]


def _settings(cases: list[list[_Setting]]) -> list[str]:
    """Each case's name without its seeds."""
    unseeded = [[setting for setting in case if not is_seed(setting.dotted)] for case in cases]
    keys = [
        repr(sorted((s.dotted, repr(s.value)) for s in case if s.dotted != "name"))
        for case in unseeded
    ]
    distinct: dict[str, list[_Setting]] = {}
    for key, case in zip(keys, unseeded, strict=True):
        distinct.setdefault(key, case)
    names = dict(zip(distinct, _names(list(distinct.values())), strict=True))
    return [names[key] for key in keys]


def _section(written: Any, document: Document, overrides: Sequence[str]) -> SweepConfig:
    if not isinstance(written, dict) or written.keys().isdisjoint({"grid", "list"}):
        remedy = "as in `sweep: {grid: {seed: [1, 2]}}` or `sweep: {list: [{mine.periods: 8}]}`"
        raise ConfigError(document, [(("sweep",), f"needs a grid or a list, {remedy}")])
    given = {key: value for key, value in written.items() if value is not None}
    for key, present in document.removals.items():
        if key[:2] == ("sweep", "grid") and len(key) == present == 3:
            del given["grid"][key[2]]
    try:
        section = SweepConfig.model_validate(given)
        faults = list(_faults(section, [override.partition("=")[0] for override in overrides]))
        faults += _excess(section, document.data)
    except ValidationError as error:
        faults = [
            (key, "should be a list of values, under a dotted key such as mine.periods")
            if key[0] == "grid" and key[1:]
            else (key, why)
            for key, why in explain(error, SweepConfig, given)
        ]
    faults = [(("sweep", *key), why) for key, why in faults]
    faults += [fault for fault in document.faults if fault[0][:1] == ("sweep",)]
    if faults:
        raise ConfigError(document, faults)
    return section


def _faults(section: SweepConfig, overridden: list[str]) -> Iterator[Fault]:
    if not section.grid and not section.listed:
        yield (), "has no variants; add some, or remove it"
    keys: list[Key] = [("grid", dotted) for dotted in section.grid]
    keys += [("list", i, dotted) for i, entry in enumerate(section.listed) for dotted in entry]
    for key in keys:
        dotted = str(key[-1])
        names = dotted.split(".")
        if not all(names) or names[DEEPEST:] or names[0] in ("sweep", "extends"):
            yield key, "cannot be swept; name a key of the study, as in mine.periods"
        elif key[0] == "list" and dotted in section.grid:
            yield key, "is in the grid too; keep one"
        elif dotted != "name" and any(f"{o.strip()}.".startswith(f"{dotted}.") for o in overridden):
            yield key, "is swept, so --set would have no effect; change the sweep, or drop --set"


def _excess(section: SweepConfig, study: dict[str, Any]) -> Iterator[Fault]:
    """Found by counting, before any variant is made."""
    axes = [*section.grid.values(), section.listed or [{}]]
    count = math.prod(map(len, axes))
    if count > _MOST_VARIANTS:
        many = f"{count:,}" if count < 10**15 else f"about 10^{math.log10(count):.0f}"
        yield (), f"has {many} variants, and the limit is {_MOST_VARIANTS:,}; split it"
        return
    each = sum(sum(1 for _ in keys_within(axis)) / len(axis) for axis in [[study], *axes])
    if count * each > _MOST_VALUES:
        size = f"{count:,} variants of {each:,.0f} values each"
        yield (), f"has {size}, and the limit is {_MOST_VALUES:,} values in all; split it"


def _variant(
    number: int,
    name: str,
    case: list[_Setting],
    document: Document,
    source: Document,
    supplied: set[str],
) -> Variant:
    """The `document` is the variant's own to change. The `source` has the sweep's places.

    Some variant gives a value to each key in `supplied`, so a null there is no misspelling.
    """
    settings = {setting.dotted: setting.value for setting in case if setting.dotted != "name"}
    try:
        # A whole section comes first, so that it does not undo a key within it.
        for dotted, value, written in sorted(case, key=lambda setting: setting.dotted.count(".")):
            try:
                document.put(dotted.split("."), deepcopy(value), source, written)
            except LookupError as error:
                raise ConfigError(source, [(written, str(error))]) from None
        document.may_be_absent = supplied
        return Variant(number, name, settings, config_of(document))
    except InputError as error:
        return Variant(number, name, settings, None, str(error))


def _names(cases: list[list[_Setting]]) -> list[str]:
    """From the values, so that a variant keeps its folder when others are added."""
    short = short_keys([setting.dotted for case in cases for setting in case])
    names = []
    for case in cases:
        named = any(setting.dotted == "name" and setting.written[1] == "list" for setting in case)
        parts = [
            shown(value) if dotted == "name" else f"{short[dotted]}={_plain(value)}"
            for dotted, value, written in case
            if dotted == "name" or not named or written[1] == "grid"
        ]
        name = re.sub(r"[^\w.,=+-]+", "_", ",".join(parts)).encode()[:_LONGEST_NAME]
        names.append(name.decode(errors="ignore").strip("_.,=+-") or "base")
    counts = Counter(name.casefold() for name in names)
    return [
        name if counts[name.casefold()] == 1 else f"{name}~{number}"
        for number, name in enumerate(names, 1)
    ]


def short_keys(keys: Sequence[str]) -> dict[str, str]:
    """The shortest ending of each dotted key that no other has."""
    parts = {key: tuple(key.split(".")) for key in keys}
    endings = Counter(own[-n:] for own in parts.values() for n in range(1, len(own) + 1))
    short = {}
    for key, own in parts.items():
        least = 2 if own[-1] in ("min", "max") or own[-1].isdecimal() else 1
        lengths = (n for n in range(least, len(own)) if endings[own[-n:]] == 1)
        short[key] = ".".join(own[-next(lengths, len(own)) :])
    return short


def _plain(value: Any) -> str:
    if isinstance(value, dict):
        return "_".join(f"{key}_{_plain(part)}" for key, part in value.items())
    if isinstance(value, list):
        return "_".join(map(_plain, value))
    if isinstance(value, str):
        return re.split(r"[/\\]", value)[-1]  # a file has one name, however its path is written
    return f"{value:.12g}" if isinstance(value, float) else shown(value)
