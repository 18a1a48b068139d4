"""What a program can rely on: names, arguments, commands and config keys, and what breaks them.

`describe` gives them as JSON. Each `broken_…` function takes a part of a release's description
and the same part of today's, and lists what a program written for the release could no longer do.
"""

import dataclasses
import inspect
import re
import typing
from importlib import import_module

import typer

from pithedge_experiments.bench import BENCHMARKS
from pithedge_experiments.cli import app
from pithedge_experiments.config.schema import config_schema
from pithedge_experiments.papers import PAPERS

PACKAGES = [
    "pithedge",
    "pithedge_geostat",
    "pithedge_experiments",
    "pithedge_experiments.scenario_creator",
    *(f"pithedge.operations.{name}" for name in ["beds", "blending", "dredging", "moves"]),
    "pithedge.problem",
    "pithedge.solvers.amaya",
    "pithedge_experiments.orebody",
]
# A default may give way to one of these, which let pithedge choose from the data.
AUTOMATIC = (None, "auto")
# A default that is an object. Its own class's defaults are compared instead.
OBJECT = "<object>"

# docs/api.md promises these besides its table of members, and no field of a Problem or its parts.
_ALSO_LISTED = {"Study": {"orebody", "mine", "test_realisations", "truth"}}
_NAME_ONLY = "pithedge.problem"

_BY_POSITION = ("positional_only", "positional_or_keyword")
_WIDER = {"integer": ["number", "text"], "number": ["text"]}
_SCHEMA_WORDS = {"$ref", "type", "enum", "const", "required", "default"}


def describe(manual):
    """`manual` is the text of the manual, which says what members of a class are public."""
    return {
        "names": {package: names(import_module(package), manual) for package in PACKAGES},
        "commands": commands(app),
        "choices": {"bench": sorted(BENCHMARKS), "reproduce": sorted(PAPERS)},
        "keys": keys(config_schema()),
    }


def names(module, manual):
    own = [
        name
        for name, value in vars(module).items()
        if getattr(value, "__module__", None) == module.__name__
        and (not name.startswith("_") or name == "_rho_setter")  # mpi-sppy looks for that one
    ]
    exported = getattr(module, "__all__", own)
    return {name: _described(getattr(module, name), manual) for name in sorted(exported)}


def _described(value, manual):
    if not callable(value) or value.__module__.startswith(_NAME_ONLY):
        return {}
    if not inspect.isclass(value):
        return {"arguments": _arguments(value)}
    listed = re.findall(rf"^\| `{value.__name__}` \|(.*)", manual, re.MULTILINE)
    members = set(re.findall(r"`(\w+)(?:\(.*?\))?`", " ".join(listed)))
    members |= _ALSO_LISTED.get(value.__name__, set())
    members = {member for member in members if hasattr(value, member)}
    return {
        "bases": _bases(value),
        "arguments": _arguments(value),
        "dataclass": dataclasses.is_dataclass(value),
        "members": {name: _member(value, name) for name in sorted(members | _fields(value))},
    }


def _bases(cls):
    """Those that a program may catch, or unpack."""
    return [b.__name__ for b in cls.__mro__[1:] if issubclass(b, BaseException) or b is tuple]


def _fields(cls):
    declared = {name for base in cls.__mro__ for name in inspect.get_annotations(base)}
    return {name for name in declared if not name.startswith("_")}


def _member(cls, name):
    """A method's arguments, or None for something that is read."""
    value = getattr(cls, name, None)
    is_method = inspect.isfunction(value) or inspect.ismethod(value)
    return _arguments(value) if is_method and name not in _fields(cls) else None


def _arguments(function):
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # an exception, which takes what Python's own do
        return []
    return [
        {"name": p.name, "kind": p.kind.name.lower()}
        | ({} if p.default is p.empty else {"default": _plain(p.default)})
        for p in parameters
    ]


def _plain(value):
    if type(value) in (tuple, list):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not -1e308 < value < 1e308:
        return str(value)
    return value if isinstance(value, bool | int | float | str | None) else OBJECT


def broken_names(released, module):
    for name, was in released.items():
        if not hasattr(module, name) or name not in getattr(module, "__all__", [name]):
            yield f"{name} is not exported"
        elif "members" in was:
            yield from _broken_class(name, was, getattr(module, name))
        elif "arguments" in was:
            yield from _broken_call(name, was["arguments"], _arguments(getattr(module, name)))


def _broken_class(name, was, cls):
    if not inspect.isclass(cls):
        yield f"{name} is not a class"
        return
    yield from _broken_call(name, was["arguments"], _arguments(cls))
    yield from (f"{name} is no {base}" for base in was["bases"] if base not in _bases(cls))
    if was["dataclass"] and not dataclasses.is_dataclass(cls):
        yield f"{name} is not a dataclass, so dataclasses.replace fails"
    if "tuple" in was["bases"] and len(_arguments(cls)) != len(was["arguments"]):
        yield f"{name} unpacks to another number of values"
    for member, arguments in was["members"].items():
        if not hasattr(cls, member) and member not in _fields(cls):
            yield f"{name}.{member} is gone"
        elif (arguments is None) != (_member(cls, member) is None):
            yield f"{name}.{member} has changed between a method and a value"
        elif arguments is not None:
            yield from _broken_call(f"{name}.{member}", arguments, _member(cls, member))


def _broken_call(name, released, today):
    places = {argument["name"]: place for place, argument in enumerate(today)}
    for place, was in enumerate(released):
        label = f"{name}({was['name']})"
        if was["name"] not in places:
            yield f"{label} is gone"
            continue
        now = today[places[was["name"]]]
        widened = now["kind"] == "positional_or_keyword" and not was["kind"].startswith("var_")
        if now["kind"] != was["kind"] and not widened:
            yield f"{label} has become {now['kind']}"
        elif was["kind"] in (*_BY_POSITION, "var_positional") and places[was["name"]] != place:
            yield f"{label} has moved"
        if "default" in was and "default" not in now:
            yield f"{label} has become required"
        else:
            yield from _broken_default(label, was, now)
    known = {argument["name"] for argument in released}
    for now in today:
        if now["name"] not in known and "default" not in now and not now["kind"].startswith("var_"):
            yield f"{name}({now['name']}) is new and required"


def _broken_default(label, was, now):
    old, new = was.get("default"), now.get("default")
    if old not in (*AUTOMATIC, OBJECT) and new not in (old, *AUTOMATIC, OBJECT):
        yield f"{label} defaults to {new!r}, not {old!r}"


def commands(application):
    described = {}
    for name, command in typer.main.get_command(application).commands.items():
        types = typing.get_type_hints(inspect.unwrap(command.callback))
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        flags = {f"argument {place}": p for place, p in enumerate(arguments, 1)}
        flags |= {flag: p for p in command.params if p not in arguments for flag in p.opts}
        described[name] = {flag: _flag(p, types[p.name]) for flag, p in flags.items()}
    return described


def _flag(parameter, annotation):
    while inner := typing.get_args(annotation):  # of `list[str] | None`, the str
        annotation = inner[0]
    return {
        "takes": {bool: "nothing", int: "integer", float: "number"}.get(annotation, "text"),
        "required": parameter.required,
        "repeats": parameter.multiple or parameter.nargs == -1,
        "default": _plain(parameter.default),
    }


def broken_commands(released, today):
    for command, flags in released.items():
        if command not in today:
            yield f"{command} is gone"
            continue
        for flag, was in flags.items():
            label, now = f"{command} {flag}", today[command].get(flag)
            if now is None:
                yield f"{label} is gone"
                continue
            if now["takes"] not in [was["takes"], *_WIDER.get(was["takes"], [])]:
                yield f"{label} takes {now['takes']}, not {was['takes']}"
            if was["repeats"] and not now["repeats"]:
                yield f"{label} cannot be repeated"
            yield from _broken_default(label, was, now)
        for flag, now in today[command].items():
            if now["required"] and not flags.get(flag, {}).get("required"):
                yield f"{command} {flag} has become required"


def keys(schema):
    """The JSON Schema without its prose, and without ranges: to refuse nonsense is no break."""
    sections = {name: _bare(section) for name, section in schema["$defs"].items()}
    return {"kinds": schema["x-kinds"], "sections": sections}


def _bare(part):
    bare = {word: part[word] for word in sorted(_SCHEMA_WORDS & part.keys())}
    if forms := part.get("anyOf") or part.get("oneOf"):
        bare["anyOf"] = [_bare(form) for form in forms]
    if "properties" in part:
        bare["properties"] = {key: _bare(value) for key, value in part["properties"].items()}
    # What any entry of a list, or of a mapping with names of the user's own, may be.
    entries = [part.get("items"), part.get("additionalProperties"), *part.get("prefixItems", [])]
    entries += part.get("patternProperties", {}).values()
    if entries := [_bare(entry) for entry in entries if isinstance(entry, dict)]:
        bare["entries"] = {"anyOf": entries}
    return bare


def broken_keys(released, today):
    def forms(part, keys):
        if "$ref" in part:
            return forms(keys["sections"][part["$ref"].rpartition("/")[2]], keys)
        return (
            [f for each in part["anyOf"] for f in forms(each, keys)] if "anyOf" in part else [part]
        )

    def broken(key, was, now):
        found = list(_broken_default(key, was, now))
        for old in forms(was, released):
            # Each form that the key took must be one that it takes now; tell of the nearest.
            alike = [new for new in forms(now, today) if _holds(new, old)]
            gone = [f"{key} no longer takes {old.get('const', old.get('type'))}"]
            found += min((list(within(key, old, new)) for new in alike), key=len, default=gone)
        return found

    def within(key, old, new):
        if allowed := _values(new):
            lost = [value for value in _values(old) or ["any value"] if value not in allowed]
            yield from (f"{key} no longer takes {value}" for value in lost)
        for name in sorted(set(new.get("required", [])) - set(old.get("required", []))):
            yield f"{key}.{name} has become required"
        for name, was in old.get("properties", {}).items():
            if name in new.get("properties", {}):
                yield from broken(f"{key}.{name}", was, new["properties"][name])
            else:
                yield f"{key}.{name} is gone"
        if "entries" in old and "entries" in new:
            yield from broken(f"{key}.*", old["entries"], new["entries"])
        elif "entries" in old and "properties" in new:
            yield f"{key} no longer takes names of the user's own"

    for kind, was in released["kinds"].items():
        if kind in today["kinds"]:
            yield from broken(kind, was, today["kinds"][kind])
        else:
            yield f"kind {kind} is gone"


def _holds(new, old):
    was, now = old.get("type"), new.get("type")
    if now is None:
        return True
    was, now = ({*kind} if isinstance(kind, list) else {kind} for kind in (was, now))
    return was <= now | ({"integer"} if "number" in now else set())


def _values(form):
    return [form["const"]] if "const" in form else form.get("enum")
