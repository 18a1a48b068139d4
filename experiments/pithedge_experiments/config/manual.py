"""The reference of every config key, written from the JSON Schema."""

import json
import re
from collections.abc import Iterator
from pathlib import Path

from pithedge.atomic import atomic_path
from pithedge.errors import InputError
from pithedge_experiments.config.schema import Schema, config_schema, resolved

_PREFACE = """\
# Config reference

Written from the code by `pithedge reference --out docs`. [Studies](studies.md) says how a config is
read. `NAME` is a name of your choice, and `[]` an item of a list. To have an editor complete and
check the keys, start a config with a line that points to [the JSON Schema](config.schema.json):

    # yaml-language-server: $schema=docs/config.schema.json
"""
_TYPES = {"integer": "whole number", "string": "text", "boolean": "`true` or `false`"}
_BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}


def write_reference(folder: Path) -> list[Path]:
    """Write `config.md` and `config.schema.json` in the folder."""
    schema = config_schema()
    texts = {
        folder / "config.md": "\n".join(_Reference(schema).lines()) + "\n",
        folder / "config.schema.json": json.dumps(schema, indent=1, ensure_ascii=False) + "\n",
    }
    for target, text in texts.items():
        try:
            with atomic_path(target) as path:
                path.write_text(text, encoding="utf-8", newline="\n")
        except OSError as error:
            raise InputError(
                f"cannot write {target}: {error.strerror}; choose another --out"
            ) from None
    return list(texts)


class _Reference:
    """A section is described where it is first met, and linked from wherever else it serves."""

    def __init__(self, schema: Schema) -> None:
        self._schema = schema
        self._headings: dict[str, str] = {}  # by $ref
        self._waiting: list[tuple[Schema, str, dict[str, str]]] = []

    def lines(self) -> Iterator[str]:
        kinds = self._schema["x-kinds"]
        told: dict[str, str] = {}
        yield _PREFACE
        yield "Kinds of study: " + ", ".join(_link(kind, f"kind: {kind}") for kind in kinds) + "."
        for kind, ref in kinds.items():
            self._headings[ref["$ref"]] = f"kind: {kind}"
            yield from self._section(ref, "" if kind == "schedule" else f"{kind}: ", told, "##")

    def _section(self, ref: Schema, path: str, told: dict[str, str], level: str) -> Iterator[str]:
        """With those below it. `told` has the heading of each key that a sibling described."""
        section, heading = resolved(ref, self._schema), self._headings[ref["$ref"]]
        required = {*section.get("required", ()), *section.get("dependentRequired", ())}
        rows = []
        shared: dict[str, list[str]] = {}
        for name, key in section["properties"].items():
            if name in ("kind", "model") and "const" in key:
                continue
            if (home := told.setdefault(json.dumps([name, key]), heading)) != heading:
                shared.setdefault(home, []).append(f"`{name}`")
                continue
            default = "Required" if name in required else _written(key.get("default"))
            meaning = self._meaning(key)
            rows.append(f"| `{name}` | {self._type(key, path + name)} | {default} | {meaning} |")
        below, self._waiting = self._waiting, []
        yield from ("", f"{level} `{heading}`")
        also = [f"It has {', '.join(names)} as in {_link(h, h)}." for h, names in shared.items()]
        if text := " ".join([_prose(section.get("description", "")), *also]).strip():
            yield from ("", text)
        if rows:
            yield from ("", "| Key | Takes | Default | Meaning |", "|---|---|---|---|", *rows)
        for waiting in below:
            yield from self._section(*waiting, "###")

    def _meaning(self, key: Schema) -> str:
        described = (resolved(p, self._schema) for p in key.get("anyOf", [key]) if "$ref" in p)
        text = key.get("description") or next(described, {}).get("description", "")
        return _prose(text).replace("|", "\\|")

    def _type(self, key: Schema, path: str) -> str:
        """In words. A section that is new is put in line to be described."""
        match key:
            case {"$ref": _}:
                return self._linked(key, "section", path, path, {})
            case {"discriminator": {"propertyName": tag, "mapping": mapping}}:
                told: dict[str, str] = {}
                return f"section with `{tag}`: " + ", ".join(
                    self._linked({"$ref": ref}, name, f"{path} with {tag}: {name}", path, told)
                    for name, ref in sorted(
                        mapping.items(), key=lambda pair: key["oneOf"].index({"$ref": pair[1]})
                    )
                )
            case {"anyOf": options}:
                kept = [option for option in options if option != {"type": "null"}]
                return ", or ".join(dict.fromkeys(self._type(option, path) for option in kept))
            case {"enum": choices}:
                return ", ".join(f"`{choice}`" for choice in choices)
            case {"const": choice}:
                return f"`{choice}`"
            case {"prefixItems": items}:
                return f"list of {len(items)}: {self._type(items[0], path)}"
            case {"items": item}:
                return f"list: {self._type(item, f'{path}[]')}"
            case {"type": "object", "additionalProperties": True}:
                return "keys"
            case {"type": "object"}:
                value = key.get("additionalProperties")
                names = self._type(key.get("propertyNames", {"const": "NAME"}), path)
                value = value if isinstance(value, dict) else {}
                return f"{names} → {self._type(value, f'{path}.NAME')}"
            case {"format": "path"}:
                return "path"
            case {"type": str(kind) | [str(kind), *_]}:
                bounds = [
                    f"{sign} {key[name]:,.10g}" for name, sign in _BOUNDS.items() if name in key
                ]
                return f"{_TYPES.get(kind, kind)} {' and '.join(bounds)}".strip()
        return "anything"

    def _linked(self, ref: Schema, text: str, heading: str, path: str, told: dict[str, str]) -> str:
        if ref["$ref"] not in self._headings:
            self._headings[ref["$ref"]] = heading
            self._waiting.append((ref, f"{path}.", told))
        return _link(text, self._headings[ref["$ref"]])


def _link(text: str, heading: str) -> str:
    anchor = re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-")
    return f"[{text}](#{anchor})"


def _prose(docstring: str) -> str:
    return " ".join(docstring.split())


def _written(default: object) -> str:
    if default in (None, [], {}):
        return ""
    if isinstance(default, float):
        return f"`{default:g}`"
    return f"`{default if isinstance(default, str) else json.dumps(default)}`"
