"""The results of a sweep as tidy tables."""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pithedge_experiments.config.sweep import Variant, is_seed, shown
from pithedge_experiments.store.folder import SUMMARY
from pithedge_experiments.sweep.records import Record, folder_of
from pithedge_experiments.sweep.replications import Sample, Seeds, Subject, differences, mean_of

_OF_EVERY_RUN = ("format", "kind", "name", "seed", "versions", "inputs", "failure")
_SOLVED = ("model", "method", "objective", "bound", "gap", "seconds", "stopped_by")
_JUDGED = ("npv_p10", "npv_p50", "npv_p90", "cvar", "npv_truth", "joint_reliability", "in_sample")
_FINANCED = (
    *("npv_mean", "npv_p10", "npv_p50", "npv_p90", "irr_p50", "payback_p50"),
    *("peak_funding_p50", "chance_of_loss", "life_p50", "capital", "size"),
)
AFTER_TAX = "project_npv_mean"
_MOST_FIGURES = 6  # that are compared, of a kind of study that has no plans


class _Result(NamedTuple):
    """One plan of one variant, or the whole of a study that has no plans."""

    variant: Variant
    plan: str
    figures: dict[str, Any]  # its columns in sweep.csv
    summary: dict[str, Any]  # its part of summary.json
    by_realisation: dict[str, np.ndarray]  # for those of the figures that are means
    judged_on: str | None = None


@dataclass(frozen=True, eq=False)
class SweepTables:
    """A setting is the variants that differ only in their seeds. Only those done count in it."""

    records: Mapping[Variant, Record]
    root: Path

    def files(self) -> dict[str, pd.DataFrame]:
        tables = {"sweep": self.variants, "measures": self.measures, "npv": self.npv}
        tables |= {"settings": self.settings, "differences": self.differences}
        return {f"{name}.csv": inert(table) for name, table in tables.items() if len(table)}

    @cached_property
    def keys(self) -> list[str]:
        return list(dict.fromkeys(key for variant in self.records for key in variant.settings))

    @cached_property
    def variants(self) -> pd.DataFrame:
        """A row for each variant and plan. One with no results, or with no plans, has one row."""
        rows = []
        for variant, record in self.records.items():
            first = self._labels[variant] | {"status": record.status}
            error = " ".join(record.error.partition("\nTraceback")[0].split())
            for own in [result.figures for result in self._results[variant]] or [{}]:
                figures = {f"result.{n}" if n in first else n: value for n, value in own.items()}
                rows.append({**first, **figures, "error": error, "setting": variant.setting})
        table = pd.DataFrame(rows, dtype=object)
        return table[[*table.columns.drop("error"), "error"]]

    @property
    def measures(self) -> pd.DataFrame:
        """A row for each number in a summary."""
        return pd.DataFrame(
            [
                self._labels[result.variant]
                | {"plan": result.plan, "measure": name, "period": period, "value": value}
                for result in self._done
                for name, period, value in _numbers(result.summary, by_period=bool(result.plan))
            ],
            dtype=object,
        )

    @property
    def npv(self) -> pd.DataFrame:
        parts = [
            pd.DataFrame(
                self._labels[result.variant]
                | {"plan": result.plan, "judged_on": result.judged_on}
                | {"realisation": np.arange(len(npv)), "npv": npv},
                dtype=object,
            )
            for result in self._done
            if (npv := result.by_realisation.get("npv_mean")) is not None
        ]
        return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()

    @cached_property
    def settings(self) -> pd.DataFrame:
        """A row for each setting, plan and measure."""
        keys = [key for key in self.keys if not is_seed(key)]
        labels = {v.setting: {key: own[key] for key in keys} for v, own in self._labels.items()}
        rows = []
        for measure, results in self._samples.items():
            for (setting, plan), runs in results.items():
                mean = mean_of(runs)
                low, high = mean.interval()
                rows.append(
                    {"setting": setting, **labels[setting], "plan": plan, "measure": measure}
                    | {"seeds": len(runs), "mean": mean.value, "low": low, "high": high}
                )
        return pd.DataFrame(rows, dtype=object)

    @cached_property
    def differences(self) -> pd.DataFrame:
        parts = {name: differences(self._samples[name]) for name in self.compared}
        if not (parts := {name: part for name, part in parts.items() if len(part)}):
            return pd.DataFrame()
        return pd.concat(parts, names=["measure"]).reset_index(0).reset_index(drop=True)

    def differences_of(self, measure: str) -> pd.DataFrame:
        table = self.differences
        return table[table["measure"] == measure] if len(table) else table

    @cached_property
    def compared(self) -> list[str]:
        """Mean NPV, before and after tax; or with no plans, the first few figures that vary."""
        if any(result.plan for result in self._done):
            return ["npv_mean", *[AFTER_TAX] * (AFTER_TAX in self._samples)]
        figures = pd.DataFrame([result.figures for result in self._done])[list(self._samples)]
        if figures.empty:
            return []
        varied = figures.loc[:, figures.nunique() > 1]
        varied = varied.loc[:, ~varied.T.duplicated() & ~varied.columns.str.endswith("seconds")]
        return list((figures if varied.empty else varied).columns[:_MOST_FIGURES])

    @property
    def currency(self) -> str:
        labels = {getattr(variant.config, "currency", None) for variant in self.records} - {None}
        return "/".join(sorted(map(str, labels))) or "$"

    @cached_property
    def _labels(self) -> dict[Variant, dict[str, Any]]:
        return {v: {"variant": v.name, **_settings(v, self.keys)} for v in self.records}

    @cached_property
    def _results(self) -> dict[Variant, list[_Result]]:
        return {
            variant: list(_read(variant, self.root)) if record.summary else []
            for variant, record in self.records.items()
        }

    @cached_property
    def _done(self) -> list[_Result]:
        done = (variant for variant, record in self.records.items() if record.status == "done")
        return [result for variant in done for result in self._results[variant]]

    @cached_property
    def _samples(self) -> dict[str, dict[Subject, dict[Seeds, Sample]]]:
        """By measure."""
        samples: dict = defaultdict(lambda: defaultdict(dict))
        for result in self._done:
            labels = self._labels[result.variant]
            seeds = tuple((key, str(labels[key])) for key in self.keys if is_seed(key))
            for name, value in result.figures.items():
                is_end = result.plan and name.endswith(("_low", "_high"))
                if _is_number(value) and not is_end:
                    values = result.by_realisation.get(name, np.array([value], dtype=float))
                    sample = Sample(values, result.judged_on or str(seeds))
                    samples[name][result.variant.setting, result.plan][seeds] = sample
        return samples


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


def _read(variant: Variant, root: Path) -> Iterator[_Result]:
    summary = json.loads((folder_of(variant, root) / SUMMARY).read_text(encoding="utf-8"))
    if summary["kind"] != "schedule":
        own = {key: value for key, value in summary.items() if key not in _OF_EVERY_RUN}
        figures = {name: value for name, value in _leaves(own) if not isinstance(value, list)}
        yield _Result(variant, "", figures, own, {})
        return
    npv = {
        name: np.array(plan["evaluation"].pop("npv_by_realisation"), dtype=float)
        for name, plan in summary["plans"].items()
    }
    for name, plan in summary["plans"].items():
        evaluation, measures = plan["evaluation"], plan["measures"]
        figures = {
            "plan": name,
            **{key: plan[key] for key in _SOLVED},
            "npv_mean": evaluation["npv_mean"],
            **dict(zip(("npv_low", "npv_high"), evaluation["npv_interval"], strict=True)),
            **{key: evaluation[key] for key in _JUDGED},
            **_with_interval("gain", evaluation["gain"]),
            **{key: measures[key] for key in ("vss", "evpi")},
            **_with_interval("true_gap", measures["gap"]),
        }
        means = {"npv_mean": npv[name], "gain": npv[name] - npv[summary["baseline"]]}
        if project := evaluation.get("project"):
            figures |= {f"project_{key}": project[key] for key in _FINANCED}
            means[AFTER_TAX] = np.array(project.pop("npv_by_realisation"), dtype=float)
        yield _Result(variant, name, figures, plan, means, summary["judged_on"])


def _with_interval(name: str, estimate: dict[str, Any] | None) -> dict[str, float | None]:
    values = [estimate["mean"], *estimate["interval"]] if estimate else [None] * 3
    return dict(zip((name, f"{name}_low", f"{name}_high"), values, strict=True))


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _numbers(summary: dict[str, Any], by_period: bool) -> Iterator[tuple[str, int | None, float]]:
    """Each with its dotted name, and its period if it has one."""
    for name, value in _leaves(summary):
        entries: list[tuple[str, int | None, Any]] = [(name, None, value)]
        if isinstance(value, list) and name.endswith("interval"):
            entries = [
                (f"{name}.{e}", None, v) for e, v in zip(("low", "high"), value, strict=False)
            ]
        elif isinstance(value, list):
            entries = [
                (name, place, v) if by_period else (f"{name}.{place}", None, v)
                for place, v in enumerate(value, 1)
            ]
        yield from (entry for entry in entries if _is_number(entry[2]))


def _leaves(section: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in section.items():
        if isinstance(value, dict):
            yield from _leaves(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", value
