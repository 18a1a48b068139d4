"""The config of a study, with keys for all that is registered.

Its sections are subclasses of the usual ones. So a user's keys are checked, swept, written back and
put in the schema by the same code as ours.
"""

import inspect
import operator
from dataclasses import fields, is_dataclass
from functools import lru_cache, reduce
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_type_hints

from pydantic import Field, TypeAdapter, create_model

from pithedge import InputError, Method, Model, RiskMeasure, Rule
from pithedge.extensions import blamed, described
from pithedge_experiments.config.mine import MineConfig
from pithedge_experiments.config.names import PlanName
from pithedge_experiments.config.options import Options, RiskConfig, RulesConfig
from pithedge_experiments.config.plans import PLANS, OwnModelPlan, Plan
from pithedge_experiments.config.registry import Entry, default_of, entries
from pithedge_experiments.config.section import InputFile, Section
from pithedge_experiments.config.study import StudyConfig

Keys = dict[str, tuple[Any, Any]]  # name → its type, and its default or Field

_FILES: dict[Any, Any] = {Path: InputFile, Path | None: InputFile | None}


def study_section() -> type[StudyConfig]:
    registered = tuple(entries())
    return _extended(registered) if registered else StudyConfig


@lru_cache(1)
def _extended(registered: tuple[Entry, ...]) -> type[StudyConfig]:
    rules, risk = _named(RulesConfig, Rule), _named(RiskConfig, RiskMeasure)
    mine = _subclass(MineConfig, {"rules": (rules | None, None)})
    taken = [get_args(plan.model_fields["model"].annotation)[0] for plan in PLANS]
    plans: list[type[Plan]] = [
        _subclass(plan, {"risk": (risk | None, None)}) if "risk" in plan.model_fields else plan
        for plan in PLANS
    ]
    plans += [_own_model(entry) for entry in _free(entries(Model), taken)]
    if methods := _free(entries(Method), list(Plan.methods)):
        plans = [_with_methods(plan, methods) for plan in plans]
    any_plan: Any = Annotated[reduce(operator.or_, plans), Field(discriminator="model")]
    by_name = Annotated[dict[PlanName, any_plan], Field(min_length=1)]
    return _subclass(StudyConfig, {"mine": (mine, ...), "plans": (by_name, ...)})


def _named(section: type[Section], base: type) -> Any:
    """With a key for each class. Aliases allow any name."""
    keys = {}
    for k, entry in enumerate(_free(entries(base), list(section.model_fields))):
        options = _subclass(Options, _keys(entry.kind), f"{base.__name__}_{k}", entry.kind)
        keys[f"named_{k}"] = options | None, Field(None, alias=entry.name)
    return _subclass(section, keys)


def _own_model(entry: Entry) -> type[Plan]:
    keys = _keys(entry.kind)
    _require_unused(entry, keys, list(OwnModelPlan.model_fields))
    keys["model"] = Literal[entry.name], ...
    return _subclass(OwnModelPlan, keys, f"Model_{entry.name}", entry.kind)


def _with_methods(plan: type[Plan], methods: list[Entry]) -> type[Plan]:
    """Methods may share a key, as `iterations`. Each key is optional but under its own methods."""
    known = plan.methods | {entry.name: entry.kind for entry in methods}
    keys: Keys = {"method": (Literal[tuple(known)], plan.model_fields["method"].default)}
    shared = {option for kind in plan.methods.values() for option in _keys(kind)}
    for entry in methods:
        _require_unused(entry, own := _keys(entry.kind), list(plan.model_fields.keys() - shared))
        for option, (kind, _) in own.items():
            if option in keys:
                kind |= keys[option][0]
            elif option in shared:
                kind |= plan.model_fields[option].annotation
            keys[option] = kind | None, Field(None, validate_default=True)
    extended = _subclass(plan, keys, f"{plan.__name__}_methods")
    extended.methods = known
    return extended


def _keys(kind: type) -> Keys:
    keys: Keys = {}
    remedy = "Annotate each field as a number, text, a Path, or a list or dict of those"
    with blamed(kind, "reading its fields", remedy):
        hints = get_type_hints(kind, include_extras=True)
        has_fields = inspect.get_annotations(kind) or "__init__" in vars(kind)
        if has_fields and "__dataclass_fields__" not in vars(kind):
            raise InputError("its fields cannot be keys; put @dataclass(frozen=True) above it")
        for field in (field for field in fields(kind) if field.init) if is_dataclass(kind) else ():
            hint = _FILES.get(hints[field.name], hints[field.name])
            try:
                TypeAdapter(hint).json_schema()
            except RuntimeError:
                raise InputError(f"a config cannot give its {field.name}. {remedy}") from None
            keys[field.name] = hint, default_of(field)
    return keys


def _free(registered: list[Entry], taken: list[str]) -> list[Entry]:
    for entry in (entry for entry in registered if entry.name in taken):
        raise InputError(f"{described(entry.kind)}: pithedge has a {entry.name}; rename yours")
    return registered


def _require_unused(entry: Entry, keys: Keys, taken: list[str]) -> None:
    for key in sorted(keys.keys() & taken):
        raise InputError(f"{described(entry.kind)}: a plan has a key {key}; rename that field")


def _subclass(base: type[Section], keys: Any, name: str = "", kind: type | None = None) -> Any:
    """It is also a name in this module, where pickle looks for it."""
    name, text = name or f"Extended{base.__name__}", inspect.getdoc(kind or base)
    section = create_model(name, __base__=base, __module__=__name__, __doc__=text, **keys)
    if kind:
        section.described_class = kind  # type: ignore[attr-defined]
    globals()[name] = section
    return section
