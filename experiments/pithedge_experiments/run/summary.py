"""The files that end every run: the report, and summary.json with what it takes to repeat it."""

import json
import math
import platform
import shlex
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pithedge.storage import file_digest
from pithedge_experiments.config.header import Header
from pithedge_experiments.config.load import dump_config
from pithedge_experiments.config.registry import FILES
from pithedge_experiments.findings import Findings
from pithedge_experiments.report.page import render_report
from pithedge_experiments.store.code_version import library_versions
from pithedge_experiments.store.folder import FORMAT, REPORT, SUMMARY, RunFolder


def describe_study(config: Header, inputs: Iterable[Path]) -> dict[str, Any]:
    """Call this before the work, so that the hashes are those of the files that were read."""
    return {
        "format": FORMAT,
        "kind": config.kind,
        "name": config.name,
        "seed": config.seed,
        "versions": {"python": platform.python_version()} | library_versions(),
        "inputs": {str(file): file_digest(file) for file in inputs},
        "plugins": {str(file): sha for file, sha in FILES.items()},
    }


def write_findings(
    folder: RunFolder, config: Header | str, study: dict[str, Any], findings: Findings
) -> None:
    """The `config` may be YAML already. `study` is what `describe_study` gave."""
    written = config if isinstance(config, str) else dump_config(config)
    for name, content in {"config.yaml": written, **findings.files}.items():
        folder.write(name, content)
    plugins = "".join(f" --plugin {shlex.quote(str(file))}" for file in FILES)
    findings = replace(findings, command=findings.command + plugins)
    folder.write(REPORT, render_report(study["name"], findings, written, study))
    folder.write(SUMMARY, strict_json({**study, "failure": findings.failure, **findings.summary}))


def in_brief(findings: Findings) -> Findings:
    """What the other ranks are told: all but the files and charts."""
    return replace(findings, files={}, chapters=())


def strict_json(summary: Mapping[str, Any]) -> str:
    """JSON has no NaN and no infinity, so what is unknown is null."""
    return json.dumps(_plain(summary), indent=2, allow_nan=False) + "\n"


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
