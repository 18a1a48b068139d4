"""The results of a sweep as one tidy table: a row for each variant and plan."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from pithedge_experiments.config.sweep import Variant, shown
from pithedge_experiments.store.folder import SUMMARY
from pithedge_experiments.sweep.records import Record, folder_of

_OF_EVERY_RUN = ("format", "kind", "name", "seed", "versions", "inputs", "failure")
_SOLVED = ("model", "method", "objective", "bound", "gap", "seconds", "stopped_by")
_JUDGED = ("npv_p10", "npv_p50", "npv_p90", "cvar", "npv_truth", "joint_reliability", "in_sample")


def swept_keys(records: Mapping[Variant, Record]) -> list[str]:
    return list(dict.fromkeys(key for variant in records for key in variant.settings))


def sweep_table(records: Mapping[Variant, Record], root: Path) -> pd.DataFrame:
    """A variant with no results, or of a kind with no plans, has one row."""
    keys, rows = swept_keys(records), []
    for variant, record in records.items():
        first = {"variant": variant.name, **_settings(variant, keys), "status": record.status}
        error = " ".join(record.error.partition("\nTraceback")[0].split())
        results: list[dict[str, Any]] = []
        if record.summary:
            text = (folder_of(variant, root) / SUMMARY).read_text(encoding="utf-8")
            results = list(_results(json.loads(text)))
        for result in results or [{}]:
            figures = {f"result.{n}" if n in first else n: value for n, value in result.items()}
            rows.append({**first, **figures, "error": error})
    table = pd.DataFrame(rows, dtype=object)
    return table[[*table.columns.drop("error"), "error"]]


def inert(table: pd.DataFrame) -> pd.DataFrame:
    """A spreadsheet runs a cell that starts with =, +, - or @, unless an apostrophe leads."""

    def marked(cell: Any) -> Any:
        return f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else cell

    cells = [list(map(marked, row)) for row in table.to_numpy()]
    return pd.DataFrame(cells, columns=list(map(marked, table.columns)), dtype=object)


def _settings(variant: Variant, keys: list[str]) -> dict[str, Any]:
    """A key that only other variants set has the value that this one ran with."""
    config = variant.config and variant.config.model_dump(
        mode="json", exclude_none=True, by_alias=True
    )
    values = {key: variant.settings.get(key, _at(config, key)) for key in keys}
    return {k: shown(v) if isinstance(v, dict | list) else v for k, v in values.items()}


def _at(value: Any, dotted: str) -> Any:
    for name in dotted.split("."):
        parts = {str(i): v for i, v in enumerate(value)} if isinstance(value, list) else value
        value = parts.get(name) if isinstance(parts, dict) else None
    return value


def _results(summary: dict[str, Any]) -> Iterator[dict[str, Any]]:
    if summary["kind"] != "schedule":
        yield dict(_scalars({k: v for k, v in summary.items() if k not in _OF_EVERY_RUN}))
        return
    for name, plan in summary["plans"].items():
        evaluation, measures = plan["evaluation"], plan["measures"]
        gain = evaluation["gain"] or {"mean": None, "interval": [None, None]}
        yield {
            "plan": name,
            **{key: plan[key] for key in _SOLVED},
            "npv_mean": evaluation["npv_mean"],
            **dict(zip(("npv_low", "npv_high"), evaluation["npv_interval"], strict=True)),
            **{key: evaluation[key] for key in _JUDGED},
            "gain": gain["mean"],
            **dict(zip(("gain_low", "gain_high"), gain["interval"], strict=True)),
            **{key: measures[key] for key in ("vss", "evpi")},
        }


def _scalars(section: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in section.items():
        if isinstance(value, dict):
            yield from _scalars(value, f"{prefix}{name}.")
        elif not isinstance(value, list):
            yield f"{prefix}{name}", value
