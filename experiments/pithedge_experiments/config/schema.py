"""The JSON Schema of a config of any kind, made from the sections that validate it."""

from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue, models_json_schema
from pydantic_core import core_schema

from pithedge_experiments.config.extended import study_section
from pithedge_experiments.config.kinds import KINDS, find_kind
from pithedge_experiments.config.sweep import SweepConfig

Schema = dict[str, Any]

_EXTENDS = {
    "anyOf": [{"format": "path", "type": "string"}, {"type": "array", "items": {"type": "string"}}],
    "description": "Configs whose keys this one starts from.",
}


def config_schema() -> Schema:
    """`x-kinds` names the definition of each kind.

    It knows each key's type and range. Whether keys agree with one another is left to the loader.
    """
    kinds = {"schedule": study_section()} | {kind: find_kind(kind) for kind in KINDS}
    models: list[type[BaseModel]] = [*kinds.values(), SweepConfig]
    pointers, schema = models_json_schema(
        [(model, "validation") for model in models], schema_generator=_Generator
    )
    refs = {kind: pointers[model, "validation"] for kind, model in kinds.items()}
    for kind, ref in refs.items():
        study = resolved(ref, schema)
        study["properties"] |= {"extends": _EXTENDS, "sweep": pointers[SweepConfig, "validation"]}
        study["properties"]["name"] = {
            "type": ["string", "number"],
            "description": study["properties"]["name"]["description"],
        }
        study["required"].remove("name")
        if kind == "schedule":  # `pithedge orebody` needs no more than a deposit
            study["required"] = ["deposit"]
            study["dependentRequired"] = {"mine": ["destinations"], "destinations": ["mine"]}
    by_kind = [
        {
            "if": {"properties": {"kind": {"const": kind}}, "required": ["kind"] * (kind in KINDS)},
            "then": ref,
        }
        for kind, ref in refs.items()
    ]
    return {
        "$schema": GenerateJsonSchema.schema_dialect,
        "title": "A pithedge study",
        "type": "object",
        "properties": {"kind": {"enum": list(kinds)}, "extends": _EXTENDS},
        "$comment": "A config that extends another is only part of a study, and is not checked.",
        "if": {"not": {"required": ["extends"]}},
        "then": {"allOf": by_kind},
        "x-kinds": refs,
        **schema,
    }


def resolved(part: Schema, schema: Schema) -> Schema:
    """The definition that `part` refers to."""
    return schema["$defs"][part["$ref"].rpartition("/")[2]]


class _Generator(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def normalize_name(self, name: str) -> str:
        # Where two sections have one name, pydantic spells out their modules.
        name = super().normalize_name(name).removeprefix("pithedge_experiments__")
        return ".".join(name.split("__")[-2:]) if "__" in name else name

    def model_schema(self, schema: core_schema.ModelSchema) -> JsonSchemaValue:
        """A key that a subclass narrows keeps its description, and defaults are as written."""
        made, section = super().model_schema(schema), schema["cls"]
        made.pop("title", None)
        for name, field in section.model_fields.items():
            key = made["properties"][field.alias or name]
            inherited = (getattr(base, "model_fields", {}).get(name) for base in section.__mro__)
            if text := next((f.description for f in inherited if f and f.description), None):
                key["description"] = text
            if isinstance(field.default, BaseModel):
                del key["default"]
        return made
