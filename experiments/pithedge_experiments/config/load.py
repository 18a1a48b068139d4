"""From a config file to validated sections, and back."""

import io
from collections.abc import Sequence
from pathlib import Path
from typing import TypeVar

from pydantic import ValidationError
from ruamel.yaml import YAML

from pithedge_experiments.config.document import Document, read_document
from pithedge_experiments.config.faults import ConfigError, explain, stray_truths, suggest
from pithedge_experiments.config.header import Header
from pithedge_experiments.config.study import OrebodyConfig, StudyConfig
from pithedge_experiments.kinds import KINDS, Kind, find_kind

Config = TypeVar("Config", bound=Header)


def load_any_config(path: str | Path, overrides: Sequence[str] = ()) -> StudyConfig | Kind:
    """Read a config of any kind, or raise `ConfigError` with everything that is wrong in it."""
    document = read_document(Path(path), overrides)
    kind = _kind(document)
    if kind == "schedule":
        return _validate(StudyConfig, document)
    return _validate(find_kind(kind), document)


def load_config(path: str | Path, overrides: Sequence[str] = ()) -> StudyConfig:
    """As `load_any_config`, for a study of the kind `schedule`."""
    return _validate(StudyConfig, _read_schedule_study(path, overrides))


def load_orebody_config(path: str | Path, overrides: Sequence[str] = ()) -> OrebodyConfig:
    """As `load_config`, but the sections that only plans need are neither required nor read."""
    document = _read_schedule_study(path, overrides)
    unread = StudyConfig.model_fields.keys() - OrebodyConfig.model_fields.keys()
    document.data = {key: value for key, value in document.data.items() if key not in unread}
    document.faults = [fault for fault in document.faults if unread.isdisjoint(fault[0][:1])]
    return _validate(OrebodyConfig, document)


def dump_config(config: Header) -> str:
    """YAML that loads as the same config from any folder, with every default filled in."""
    yaml, text = YAML(typ="safe", pure=True), io.StringIO()
    yaml.width = 10_000
    yaml.representer.sort_base_mapping_type_on_output = False  # the order of destinations matters
    yaml.dump(config.model_dump(mode="json", exclude_none=True, by_alias=True), text)
    return text.getvalue()


def _kind(document: Document) -> str:
    kind, known = document.data.get("kind"), ["schedule", *KINDS]
    if kind is not None and kind not in known:
        raise ConfigError(document, [(("kind",), f"{kind!r} is unknown; {suggest(kind, known)}")])
    return kind or "schedule"


def _read_schedule_study(path: str | Path, overrides: Sequence[str]) -> Document:
    document = read_document(Path(path), overrides)
    if (kind := _kind(document)) != "schedule":
        complaint = f"this needs a study of the kind schedule; a {kind} study takes `pithedge run`"
        raise ConfigError(document, [(("kind",), complaint)])
    return document


def _validate(section: type[Config], document: Document) -> Config:
    written = {  # an empty section counts as absent
        key: value
        for key, value in document.data.items()
        if value is not None or key not in section.model_fields
    }
    data = section.with_defaults({"name": document.path.stem} | written)
    faults = [*document.faults, *section.reference_faults(data), *stray_truths(section, data)]
    try:
        config = section.model_validate(data, context={"folder": document.path.parent})
    except ValidationError as error:
        # A path with an unset variable is not also reported as a missing file.
        reported = {key for key, _ in faults}
        faults += [fault for fault in explain(error, section, data) if fault[0] not in reported]
    if faults:
        raise ConfigError(document, faults)
    return config
