"""Turning what pydantic objects to into sentences, each with its key and line."""

import difflib
import re
from collections.abc import Iterable, Iterator
from types import UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from pithedge.errors import InputError
from pithedge_experiments.config.document import Document, Fault, Key

_MOST_SHOWN = 100
_READ_FIRST = ("extends", "sweep")  # top-level keys that are gone before a config is validated


class ConfigError(InputError):
    """A config cannot be run. `faults` has one sentence for each thing to mend."""

    def __init__(self, document: Document, faults: Iterable[Fault]) -> None:
        self.faults = []
        in_order = sorted(dict.fromkeys(faults), key=lambda fault: document.place(fault[0]) or ())
        for key, complaint in in_order:
            at = document.place(key)
            place = "--set" if at is None else f"{document.name_of(at.file)} line {at.line}:"
            dotted = ".".join(map(str, key))
            self.faults.append(f"{place} {dotted}: {complaint}" if key else f"{place} {complaint}")
        count = f"{len(self.faults)} fault{'s' * (len(self.faults) > 1)}"
        shown = self.faults[:_MOST_SHOWN] + ["and so on"] * (len(self.faults) > _MOST_SHOWN)
        super().__init__("\n  ".join([f"{document.path} has {count}:", *shown]))


def suggest(word: object, choices: Iterable[str]) -> str:
    """The end of a complaint about `word`: the nearest choice, or else all of them."""
    by_case = {choice.casefold(): choice for choice in choices}
    if close := difflib.get_close_matches(str(word).casefold(), by_case, n=1):
        return f"did you mean {by_case[close[0]]}?"
    return f"choose from {', '.join(by_case.values())}" if by_case else "remove it"


def explain(error: ValidationError, section: type[BaseModel], data: Any) -> list[Fault]:
    """One fault for each key of `data` that `section` refused."""
    found: dict[Key, ErrorDetails] = {}
    for details in error.errors():
        key = _written_key(details, data)
        # Each side of a union objects; the one that took the value's type says the most.
        if key not in found or found[key]["type"].endswith("_type"):
            found[key] = details
    parents = {key[:-1] for key in found}
    return [
        _with_plugins(_fault(key, details, section), details)
        for key, details in found.items()
        if not (details["type"].endswith("_type") and key in parents)
    ]


def stray_truths(section: type[BaseModel], data: Any, key: Key = ()) -> Iterator[Fault]:
    """True and false where they are not expected, which pydantic would read as 1 and 0."""
    if isinstance(data, bool):
        known = not isinstance(key[-1], str) or any(allowed_types(section, key))
        if known and bool not in allowed_types(section, key):
            yield key, f"should be a number or a name, not {str(data).lower()}"
    elif isinstance(data, dict | list):
        for name, value in data.items() if isinstance(data, dict) else enumerate(data):
            yield from stray_truths(section, value, (*key, name))


def _written_key(details: ErrorDetails, data: Any) -> Key:
    """The error's location, without the names that pydantic gives to the sides of a union."""
    key: list[str | int] = []
    for depth, part in enumerate(details["loc"], 1):
        absent = details["type"] == "missing" and depth == len(details["loc"])
        if isinstance(data, list) and isinstance(part, int) and not absent:
            key.append(part)
            data = data[part]
        elif isinstance(data, dict) and (part in data or absent):
            key.append(part)
            data = data.get(part)
    return tuple(key)


def _fault(key: Key, details: ErrorDetails, section: type[BaseModel]) -> Fault:
    value, context = details["input"], details.get("ctx", {})
    match details["type"]:
        case "extra_forbidden":
            known = [*keys_at(section, details["loc"][:-1]), *(() if key[:-1] else _READ_FIRST)]
            return key, f"unknown key; {suggest(key[-1], known)}"
        case "unexpected_keyword_argument":  # of a dataclass within a plugin's fields
            return key, "unknown key; correct or remove it"
        case "missing" if isinstance(value, list):
            return key, f"{value} is too short; add the missing numbers"
        case "missing":
            return key, "missing; add it"
        case "value_error":
            return key, str(context["error"])
        case "literal_error":
            return key, f"{value!r} is unknown; {suggest(value, _quoted(context['expected']))}"
        case "union_tag_invalid":
            choices = suggest(context["tag"], _quoted(context["expected_tags"]))
            return (
                *key,
                *_quoted(context["discriminator"]),
            ), f"{context['tag']!r} is unknown; {choices}"
        case "union_tag_not_found":
            return (*key, *_quoted(context["discriminator"])), "missing; add it"
        case "model_type" | "dict_type" | "model_attributes_type":
            return key, f"should be a section of `key: value` pairs, not {_shown(value)}"
    rule = re.sub(r"^\w+ | after validation|, unable to parse .*|, got .*", "", details["msg"])
    rule = rule.replace("a valid tuple", "a list").replace("a valid string", "text")
    return key, rule if ", not " in rule else f"{rule}, not {_shown(value)}"


def _with_plugins(fault: Fault, details: ErrorDetails) -> Fault:
    """An unknown name may be that of a class whose file was not given."""
    key, complaint = fault
    named = key[-2:-1] in (("rules",), ("risk",)) and details["type"] == "extra_forbidden"
    chosen = key[:1] == ("plans",) and key[2:] in (("model",), ("method",))
    if named or (chosen and details["type"] in ("literal_error", "union_tag_invalid")):
        complaint += f"{'' if complaint.endswith('?') else '.'} For your own, give --plugin FILE"
    return key, complaint


def _shown(value: object) -> str:
    return "empty" if value is None else repr(value)[:60]


def _quoted(text: str) -> list[str]:
    return re.findall(r"'([^']*)'", text)


def keys_at(section: type[BaseModel], location: Key) -> Iterator[str]:
    """The keys allowed at a location."""
    for kind in allowed_types(section, location):
        if isinstance(kind, type) and issubclass(kind, BaseModel):
            yield from (field.alias or name for name, field in kind.model_fields.items())


def allowed_types(kind: Any, location: Key) -> Iterator[Any]:
    """The types allowed at a location within a type."""
    if location[:1] == ("plans",) and location[2:3] == ("mine",) and location[3:]:
        location = location[2:]  # a plan's `mine` has the keys of the study's
    if get_origin(kind) is Annotated:
        yield from allowed_types(get_args(kind)[0], location)
    elif get_origin(kind) in (Union, UnionType):
        for side in get_args(kind):
            yield from allowed_types(side, location)
    elif not location:
        yield kind
    elif get_origin(kind) in (dict, list):
        yield from allowed_types(get_args(kind)[-1], location[1:])
        if get_origin(kind) is list:  # a list of one may be written without its brackets
            yield from allowed_types(get_args(kind)[-1], location)
    elif isinstance(kind, type) and issubclass(kind, BaseModel):
        fields = {field.alias or name: field for name, field in kind.model_fields.items()}
        if location[0] in fields:
            yield from allowed_types(fields[str(location[0])].annotation, location[1:])
        elif location[0] == kind.__name__ or any(
            get_args(field.annotation) == location[:1] for field in fields.values()
        ):
            yield from allowed_types(kind, location[1:])  # the name that chose this side of a union
