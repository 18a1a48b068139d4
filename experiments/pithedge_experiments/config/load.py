"""From a config file to validated sections, and back."""

import io
import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError
from ruamel.yaml import YAML

from pithedge_experiments.config.document import Document, Key, read_document
from pithedge_experiments.config.extended import study_section
from pithedge_experiments.config.faults import (
    ConfigError,
    allowed_types,
    explain,
    stray_truths,
    suggest,
)
from pithedge_experiments.config.header import Header
from pithedge_experiments.config.kinds import KINDS, Kind, find_kind
from pithedge_experiments.config.removals import apply_removals
from pithedge_experiments.config.study import OrebodyConfig, StudyConfig

log = logging.getLogger(__name__)

Config = TypeVar("Config", bound=Header)


def load_any_config(path: str | Path, overrides: Sequence[str] = ()) -> StudyConfig | Kind:
    """Read a config of any kind, or raise `ConfigError` with everything that is wrong in it."""
    return config_of(_without_sweep(read_document(Path(path), overrides)))


def config_of(document: Document) -> StudyConfig | Kind:
    """The document's config, of whichever kind it names."""
    kind = _kind(document)
    if kind == "schedule":
        return _validate(study_section(), document)
    return _validate(find_kind(kind), document)


def load_config(path: str | Path, overrides: Sequence[str] = ()) -> StudyConfig:
    """As `load_any_config`, for a study of the kind `schedule`."""
    return _validate(study_section(), _read_schedule_study(path, overrides))


def load_orebody_config(path: str | Path, overrides: Sequence[str] = ()) -> OrebodyConfig:
    """As `load_config`, but the sections that only plans need are neither required nor read."""
    document = _read_schedule_study(path, overrides)
    unread = StudyConfig.model_fields.keys() - OrebodyConfig.model_fields.keys()
    document.data = {key: value for key, value in document.data.items() if key not in unread}
    document.removals = {at: n for at, n in document.removals.items() if at[0] not in unread}
    document.faults = [fault for fault in document.faults if unread.isdisjoint(fault[0][:1])]
    return _validate(OrebodyConfig, document)


def dump_config(config: Header) -> str:
    """YAML that loads as the same config from any folder, with every default filled in."""
    return dump_yaml(config.model_dump(mode="json", exclude_none=True, by_alias=True))


def dump_yaml(data: dict[str, Any]) -> str:
    yaml, text = YAML(typ="safe", pure=True), io.StringIO()
    yaml.width = 10_000
    yaml.representer.sort_base_mapping_type_on_output = False  # the order of destinations matters
    yaml.dump(data, text)
    return text.getvalue()


def anchored(section: type[Header], value: Any, key: Key, document: Document, written: Key) -> Any:
    """The value for `key`, with each path in it joined to the folder of the file that wrote it."""
    if isinstance(value, dict | list):
        parts = {
            name: anchored(section, part, (*key, name), document, (*written, name))
            for name, part in (value.items() if isinstance(value, dict) else enumerate(value))
        }
        return parts if isinstance(value, dict) else list(parts.values())
    if isinstance(value, str) and value[:1] != "~" and Path in allowed_types(section, key):
        return str(document.folder(written) / value)
    return value


def _without_sweep(document: Document) -> Document:
    if sweep := document.data.pop("sweep", None):
        log.info("only `pithedge run` reads the sweep; this is the study without it")
    document.forget(("sweep",), sweep)
    return document


def _kind(document: Document) -> str:
    kind, known = document.data.get("kind"), ["schedule", *KINDS]
    if kind is not None and kind not in known:
        raise ConfigError(document, [(("kind",), f"{kind!r} is unknown; {suggest(kind, known)}")])
    return kind or "schedule"


def _read_schedule_study(path: str | Path, overrides: Sequence[str]) -> Document:
    document = _without_sweep(read_document(Path(path), overrides))
    if (kind := _kind(document)) != "schedule":
        complaint = f"this needs a study of the kind schedule; a {kind} study takes `pithedge run`"
        raise ConfigError(document, [(("kind",), complaint)])
    return document


def _validate(section: type[Config], document: Document) -> Config:
    apply_removals(section, document)
    written = {  # an empty section counts as absent
        key: value
        for key, value in anchored(section, document.data, (), document, ()).items()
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
