"""A YAML config as plain data that remembers where each key was written."""

import os
import re
from collections.abc import Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, SequenceNode

from pithedge.errors import InputError
from pithedge.io.text import read_text
from pithedge_experiments.config.extent import DEEPEST, refuse_excess, too_deep

Key = tuple[str | int, ...]  # ("destinations", "mill", "cost")
Fault = tuple[Key, str]

_VARIABLE = re.compile(r"\$\{(\w+)\}")
_SPACING = re.compile(r"(?:^|(?<=[:,-]))[ \xa0]+", re.MULTILINE)  # web pages have no-break spaces
_YAML = "tag:yaml.org,2002:"
_SCALARS = YAML(typ="safe", pure=True).constructor
_USUAL_REMEDY = (
    "check the indentation and brackets, and put quotes round % and round a ${NAME} inside brackets"
)


class Place(NamedTuple):
    file: Path
    line: int


@dataclass
class Document:
    """`faults` holds those met while reading: repeated keys and unset variables."""

    path: Path
    data: dict[str, Any] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)
    places: dict[Key, Place | None] = field(default_factory=dict)  # None where set by an override
    nulls: set[Key] = field(default_factory=set)  # written as null, and not just left empty
    # Keys that --set or a sweep made null, each with how many of its names were there before.
    removals: dict[Key, int] = field(default_factory=dict)
    may_be_absent: set[str] = field(default_factory=set)  # dotted keys among those removals

    def copy(self) -> "Document":
        kept = list(self.faults), dict(self.places), set(self.nulls), dict(self.removals)
        return Document(self.path, deepcopy(self.data), *kept)

    def place(self, key: Key) -> Place | None:
        """Where the key was written, or the section that lacks it."""
        while key and key not in self.places:
            key = key[:-1]
        return self.places.get(key, Place(self.path, 1))

    def folder(self, key: Key) -> Path:
        """What a path under that key is relative to."""
        return (self.place(key) or Place(self.path, 1)).file.parent.absolute()

    def name_of(self, file: Path) -> str:
        """A file as it is seen from the folder of the config that was asked for."""
        try:
            return os.path.relpath(file, self.path.parent)
        except ValueError:  # on another drive
            return str(file)

    def forget(self, key: Key, value: Any) -> None:
        """Drop what is known of a key that held this value, and of the keys within it."""
        self.faults = [fault for fault in self.faults if fault[0][: len(key)] != key]
        for within in keys_within(value):
            self.places.pop(key + within, None)
            self.removals.pop(key + within, None)

    def adopt(self, key: Key, value: Any, source: "Document", written: Key) -> None:
        """Take the places and faults of a value that `source` has under the key `written`."""
        size = len(written)
        self.faults += [(key + at[size:], why) for at, why in source.faults if at[:size] == written]
        self.places |= {key + at: source.place(written + at) for at in keys_within(value)}

    def put(self, names: Sequence[str], value: Any, source: "Document", written: Key) -> None:
        """Set a value from `source`, and make the sections above it, or raise LookupError."""
        if len(names) > DEEPEST:
            raise LookupError(f"the key has over {DEEPEST} parts; name one such as mine.periods")
        section: Any = self.data
        key: Key = ()
        present = 0
        for name in names:
            slot = _slot(section, name)
            old = section.get(slot) if isinstance(section, dict) else section[slot]
            key, present = (*key, slot), present + (old is not None)
            if len(key) == len(names):
                self.forget(key, old)
                section[slot] = value
            elif old is None and isinstance(section, dict):
                self.forget(key, old)
                section[slot], self.places[key] = {}, source.place(written)
            section = section[slot]
        self.adopt(key, value, source, written)
        if value is None and written in source.nulls:
            self.removals[key] = present


def keys_within(value: Any, key: Key = ()) -> Iterator[Key]:
    """The value's own key, and those of all its parts."""
    yield key
    if isinstance(value, dict | list):
        for name, part in value.items() if isinstance(value, dict) else enumerate(value):
            yield from keys_within(part, (*key, name))


def read_document(path: Path, overrides: Sequence[str] = ()) -> Document:
    """Read a config over those it extends, and apply overrides such as `mine.periods=8`."""
    document = Document(path)
    layers: dict[Path, Document] = {}
    _gather(path, (), document, layers)
    for layer in layers.values():
        document.nulls |= layer.nulls
        _merge(document, layer, document.data, layer.data, ())
    for override in overrides:
        _override(document, override)
    return document


def _gather(
    path: Path, heirs: tuple[Path, ...], root: Document, layers: dict[Path, Document]
) -> None:
    """Add each file once, after all that it extends."""
    layer, name = Document(path), root.name_of(path)
    layer.data = _parse(read_text(path), (), layer, name)
    if not isinstance(layer.data, dict):
        raise InputError(f"{name} holds no `key: value` lines; `pithedge init` writes a start")
    written, lineage = layer.data.pop("extends", None), (*heirs, path.resolve())
    origin = f"{name} line {(layer.place(('extends',)) or Place(path, 1)).line}: extends"
    for key, complaint in layer.faults:
        if key[:1] == ("extends",):
            raise InputError(f"{origin}: {complaint}")
    for base in written if isinstance(written, list) else [] if written is None else [written]:
        if not isinstance(base, str):
            raise InputError(f"{origin}: should be the path of a config, or a list of them")
        file = path.parent / os.path.expanduser(base)  # noqa: PTH111 - Path's raises for ~nobody
        if not file.is_file():
            raise InputError(f"{origin}: there is no file {file}; a path is relative to {name}")
        if file.resolve() in lineage:
            circle = " extends ".join(each.name for each in (*lineage, file))
            raise InputError(f"{origin}: {circle}, which is a cycle; remove one of these")
        if len(lineage) >= DEEPEST:
            raise InputError(f"{origin}: a chain of over {DEEPEST} configs; merge some of them")
        if file.resolve() not in layers:
            _gather(file, lineage, root, layers)
    layers[path.resolve()] = layer


def _merge(document: Document, layer: Document, old: dict, new: dict, key: Key) -> None:
    """Sections merge, null removes a key, and any other value replaces the earlier one."""
    document.faults += [fault for fault in layer.faults if fault[0] == key]
    for name, value in new.items():
        child = (*key, name)
        if isinstance(value, dict) and isinstance(old.get(name), dict):
            document.places[child] = layer.place(child)
            _merge(document, layer, old[name], value, child)
        elif child in layer.nulls and name in old:
            document.forget(child, old.pop(name))
        elif value is not None or name not in old:
            if name in old:
                document.forget(child, old[name])
            old[name] = value
            document.adopt(child, value, layer, child)


def _parse(text: str, key: Key, document: Document, origin: str) -> Any:
    text = _SPACING.sub(lambda spaces: " " * len(spaces[0]), text)
    try:
        node = YAML(typ="safe", pure=True).compose(text)
        if node is None:
            return None
        refuse_excess(node, origin)
        return _plain(node, key, document)
    except MarkedYAMLError as error:
        mark = error.context_mark if "flow" in (error.context or "") else error.problem_mark
        remedy = "use spaces, not tabs" if "'\\t'" in str(error.problem) else _USUAL_REMEDY
        raise InputError(
            f"{origin} line {mark.line + 1}: not valid YAML ({error.problem}); {remedy}"
        ) from None
    except YAMLError as error:
        raise InputError(f"{origin} is not valid YAML: {str(error).splitlines()[0]}") from None
    except RecursionError:
        raise too_deep(origin) from None


def _plain(node: Node, key: Key, document: Document) -> Any:
    document.nulls.discard(key)  # a section's own key overrules one that << brought
    if isinstance(node, MappingNode):
        return _mapping(node, key, document)
    if isinstance(node, SequenceNode):
        for index, item in enumerate(node.value):
            document.places[*key, index] = Place(document.path, item.start_mark.line + 1)
        return [_plain(item, (*key, index), document) for index, item in enumerate(node.value)]
    if node.tag == f"{_YAML}null" and node.value:
        document.nulls.add(key)
    if node.tag in [f"{_YAML}{kind}" for kind in ("null", "bool", "int", "float")]:
        try:
            return _SCALARS.yaml_constructors[node.tag](_SCALARS, node)
        except (ValueError, KeyError, IndexError):
            return node.value
    for name in _VARIABLE.findall(node.value):
        if name not in os.environ:
            document.faults.append((key, f"the environment variable {name} is not set; set it"))
    return _VARIABLE.sub(lambda found: os.environ.get(found[1], found[0]), node.value)


def _mapping(node: MappingNode, key: Key, document: Document) -> dict[str, Any]:
    merged: dict[str, Any] = {}
    own: dict[str, Any] = {}
    for name_node, value in node.value:
        if name_node.tag == f"{_YAML}merge":
            for source in reversed(value.value if isinstance(value, SequenceNode) else [value]):
                if isinstance(source, MappingNode):
                    merged |= _mapping(source, key, document)
                else:
                    document.faults.append((key, "<< takes the anchor of a section"))
    for name_node, value in node.value:
        if name_node.tag == f"{_YAML}merge":
            continue
        # Keys are always text, so that a plan may be called 2030.
        name = name_node.value if isinstance(name_node.value, str) else "{…}"
        child = (*key, name)
        if name in own and (first := document.places[child]):
            document.faults.append((child, f"given twice, first on line {first.line}; keep one"))
        document.places[child] = Place(document.path, name_node.start_mark.line + 1)
        own[name] = _plain(value, child, document)
    return merged | own


def _override(document: Document, override: str) -> None:
    dotted, equals, text = override.partition("=")
    names = dotted.strip().split(".")
    if not equals or not all(names):
        raise InputError(f"--set {override}: write KEY=VALUE, as in --set mine.periods=8")
    if names[0] == "extends":
        raise InputError(f"--set {override}: extends works only in a file; write it there")
    if names[:2] == ["sweep", "grid"] and names[2:]:
        names[2:] = [".".join(names[2:])]  # the grid's own keys have dots
    given = Document(document.path)
    label = f"--set {override[:200]}{'…' * (len(override) > 200)}"
    value = _parse(text, (), given, label)
    given.places = {(): None}
    try:
        document.put(names, value, given, ())
    except LookupError as error:
        raise InputError(f"{label}: {error}") from None


def _slot(section: Any, name: str) -> str | int:
    if isinstance(section, dict):
        return name
    if isinstance(section, list) and name.isdecimal() and int(name) < len(section):
        return int(name)
    raise LookupError(f"{repr(section)[:200]} has no part {name}; set it as a whole")
