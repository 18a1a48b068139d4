"""A YAML config as plain data that remembers where each key was written."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, SequenceNode

from pithedge.errors import InputError
from pithedge.io.text import read_text

Key = tuple[str | int, ...]  # ("destinations", "mill", "cost")
Fault = tuple[Key, str]

_VARIABLE = re.compile(r"\$\{(\w+)\}")
_SPACING = re.compile(r"(?:^|(?<=[:,-]))[ \xa0]+", re.MULTILINE)  # web pages have no-break spaces
_YAML = "tag:yaml.org,2002:"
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

    def forget(self, key: Key) -> None:
        """Drop what is known of a key and of those within it."""
        self.faults = [fault for fault in self.faults if fault[0][: len(key)] != key]
        self.places = {at: place for at, place in self.places.items() if at[: len(key)] != key}

    def adopt(self, key: Key, source: "Document", written: Key) -> None:
        """Take the places and faults of a value that `source` has under the key `written`."""
        size = len(written)
        places = {key + at[size:]: p for at, p in source.places.items() if at[:size] == written}
        faults = [(key + at[size:], why) for at, why in source.faults if at[:size] == written]
        places[key] = source.place(written)
        self.forget(key)
        self.places |= places
        self.faults += faults

    def put(self, names: Sequence[str], value: Any, place: Place | None) -> Key:
        """Set a value, and make the sections above it. Raises LookupError if one cannot be."""
        section: Any = self.data
        key: Key = ()
        for name in names[:-1]:
            key = (*key, _slot(section, name))
            if isinstance(section, dict) and section.get(name) is None:
                section[name] = {}
                self.places[key] = place
            section = section[key[-1]]
        key = (*key, _slot(section, names[-1]))
        section[key[-1]] = value
        return key


def read_document(path: Path, overrides: Sequence[str] = ()) -> Document:
    """Read a config over those it extends, and apply overrides such as `mine.periods=8`."""
    document = Document(path)
    layers: dict[Path, Document] = {}
    _gather(path, (), document, layers)
    for layer in layers.values():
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
            del old[name]
            document.forget(child)
        elif value is not None or name not in old:
            old[name] = value
            document.adopt(child, layer, child)


def _parse(text: str, key: Key, document: Document, origin: str) -> Any:
    text = _SPACING.sub(lambda spaces: " " * len(spaces[0]), text)
    try:
        node = YAML(typ="safe", pure=True).compose(text)
        return None if node is None else _plain(node, key, document)
    except MarkedYAMLError as error:
        mark = error.context_mark if "flow" in (error.context or "") else error.problem_mark
        remedy = "use spaces, not tabs" if "'\\t'" in str(error.problem) else _USUAL_REMEDY
        raise InputError(
            f"{origin} line {mark.line + 1}: not valid YAML ({error.problem}); {remedy}"
        ) from None
    except YAMLError as error:
        raise InputError(f"{origin} is not valid YAML: {str(error).splitlines()[0]}") from None
    except RecursionError:
        raise InputError(f"{origin} has an anchor that contains itself; remove it") from None


def _plain(node: Node, key: Key, document: Document) -> Any:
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
            return YAML(typ="safe", pure=True).constructor.construct_object(node)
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
    try:
        key = document.put(names, _parse(text, (), given, f"--set {override}"), None)
    except LookupError as error:
        raise InputError(f"--set {override}: {error}") from None
    given.places = {(): None}
    document.adopt(key, given, ())


def _slot(section: Any, name: str) -> str | int:
    if isinstance(section, dict):
        return name
    if isinstance(section, list) and name.isdecimal() and int(name) < len(section):
        return int(name)
    raise LookupError(f"{section!r} has no part {name}; set it as a whole")
