"""A YAML config as plain data that remembers where each key was written."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, SequenceNode

from pithedge.errors import InputError
from pithedge.io.text import read_text

Key = tuple[str | int, ...]  # ("destinations", "mill", "cost")
Fault = tuple[Key, str]

_VARIABLE = re.compile(r"\$\{(\w+)\}")
_YAML = "tag:yaml.org,2002:"


@dataclass
class Document:
    """`faults` holds those met while reading: repeated keys and unset variables."""

    path: Path
    data: dict[str, Any] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)
    lines: dict[Key, int | None] = field(default_factory=dict)  # None where set by an override

    def line(self, key: Key) -> int | None:
        """The line of the key, or of the section that lacks it."""
        while key and key not in self.lines:
            key = key[:-1]
        return self.lines.get(key, 1)


def read_document(path: Path, overrides: Sequence[str] = ()) -> Document:
    """Read a config, expand each `${NAME}`, and apply overrides such as `mine.periods=8`."""
    document = Document(path)
    data = _parse(read_text(path), (), document, path.name)
    if not isinstance(data, dict):
        raise InputError(f"{path.name} holds no `key: value` lines; `pithedge init` writes a start")
    document.data = data
    for override in overrides:
        _override(document, override)
    return document


def _parse(text: str, key: Key, document: Document, origin: str) -> Any:
    try:
        node = YAML(typ="safe", pure=True).compose(text)
        return None if node is None else _plain(node, key, document)
    except MarkedYAMLError as error:
        mark = error.context_mark if "flow" in (error.context or "") else error.problem_mark
        raise InputError(
            f"{origin} line {mark.line + 1}: not valid YAML ({error.problem}); check the "
            "indentation and brackets, and put quotes round % and round a ${NAME} inside brackets"
        ) from None
    except YAMLError as error:
        raise InputError(f"{origin} is not valid YAML: {str(error).splitlines()[0]}") from None
    except RecursionError:
        raise InputError(f"{origin} has an anchor that contains itself; remove it") from None


def _plain(node: Node, key: Key, document: Document) -> Any:
    if isinstance(node, MappingNode):
        return _mapping(node, key, document)
    if isinstance(node, SequenceNode):
        return [_plain(item, (*key, index), document) for index, item in enumerate(node.value)]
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
        if name in own:
            first = document.lines[child]
            document.faults.append((child, f"given twice, first on line {first}; keep one"))
        document.lines[child] = name_node.start_mark.line + 1
        own[name] = _plain(value, child, document)
    return merged | own


def _override(document: Document, override: str) -> None:
    dotted, equals, text = override.partition("=")
    names = dotted.strip().split(".")
    if not equals or not all(names):
        raise InputError(f"--set {override}: write KEY=VALUE, as in --set mine.periods=8")
    section: Any = document.data
    key: Key = ()
    for name in names[:-1]:
        key = (*key, _slot(section, name, override))
        if isinstance(section, dict) and section.get(name) is None:
            section[name] = {}
            document.lines[key] = None
        section = section[key[-1]]
    key = (*key, _slot(section, names[-1], override))
    document.faults = [fault for fault in document.faults if fault[0][: len(key)] != key]
    section[key[-1]] = _parse(text, key, document, f"--set {override}")
    document.lines = {at: line for at, line in document.lines.items() if at[: len(key)] != key}
    document.lines[key] = None


def _slot(section: Any, name: str, override: str) -> str | int:
    if isinstance(section, dict):
        return name
    if isinstance(section, list) and name.isdecimal() and int(name) < len(section):
        return int(name)
    raise InputError(f"--set {override}: {section!r} has no part {name}; set it as a whole")
