"""Each release's names, arguments, commands, flags and config keys are still there."""

import json
from dataclasses import make_dataclass
from importlib import import_module
from types import SimpleNamespace
from typing import Literal

import pytest
import typer
from pydantic import create_model

from pithedge_experiments.bench import BENCHMARKS
from pithedge_experiments.cli import app
from pithedge_experiments.config.schema import config_schema
from pithedge_experiments.papers import PAPERS

from . import interface


def recorded(release, part):
    return json.loads((release / f"{part}.json").read_text(encoding="utf-8"))


def test_released_names_take_their_arguments_and_have_their_members(release):
    broken = [
        f"{package}.{fault}"
        for package, names in recorded(release, "names").items()
        for fault in interface.broken_names(names, import_module(package))
    ]
    assert broken == []


def test_released_commands_take_their_flags(release):
    today = interface.commands(app)
    assert list(interface.broken_commands(recorded(release, "commands"), today)) == []


def test_released_benchmarks_and_papers_can_be_asked_for(release):
    choices = recorded(release, "choices")
    assert set(choices["bench"]) <= set(BENCHMARKS)
    assert set(choices["reproduce"]) <= set(PAPERS)


def test_released_config_keys_take_their_values(release):
    today = interface.keys(config_schema())
    assert list(interface.broken_keys(recorded(release, "keys"), today)) == []


def broken_by(was, now, manual=""):
    released = interface.names(SimpleNamespace(__name__="m", __all__=["f"], f=was), manual)
    return list(interface.broken_names(released, SimpleNamespace(f=now)))


@pytest.mark.parametrize(
    ("now", "faults"),
    [
        (lambda a, b=8, more=0, *, c=1, d=2: 0, []),
        (lambda a=0, b=None, c=1: 0, []),
        (lambda a, b=8: 0, ["f(c) is gone"]),
        (lambda a, more=0, b=8, *, c=1: 0, ["f(b) has moved"]),
        (lambda a, *, b=8, c=1: 0, ["f(b) has become keyword_only"]),
        (lambda a, b, *, c=1: 0, ["f(b) has become required"]),
        (lambda a, b=9, *, c=1: 0, ["f(b) defaults to 9, not 8"]),
        (lambda x, b=8, *, c=1: 0, ["f(a) is gone", "f(x) is new and required"]),
    ],
)
def test_a_function_may_only_gain_optional_arguments(now, faults):
    assert broken_by(lambda a, b=8, *, c=1: 0, now) == faults


def test_a_class_keeps_the_members_that_the_manual_lists_and_may_lose_others():
    methods = {"listed": lambda self: 0, "inner": lambda self: 0}
    was = make_dataclass("C", ["a"], namespace=methods)
    now = make_dataclass("C", ["a", ("b", int, 0)])
    assert broken_by(was, now, "| `C` | `listed()` |") == ["f.listed is gone"]


def test_a_command_may_only_gain_optional_flags():
    def flags(command):
        application = typer.Typer()
        application.command("run")(command)
        application.command("other")(lambda: 0)
        return interface.commands(application)

    def was(config: str, jobs: int = 1): ...
    def grown(study: str, jobs: int = 1, quiet: bool = False): ...
    def changed(config: str, out: str, workers: int = 1): ...

    assert list(interface.broken_commands(flags(was), flags(grown))) == []
    assert list(interface.broken_commands(flags(was), flags(changed))) == [
        "run --jobs is gone",
        "run argument 2 has become required",
    ]


@pytest.mark.parametrize(
    ("now", "faults"),
    [
        ({"n": (float | None, None), "way": (Literal["a", "b", "c"], "a"), "new": (int, 0)}, []),
        ({"n": (int, 8)}, ["way is gone"]),
        ({"n": (int, 8), "way": (Literal["a"], "a")}, ["way no longer takes b"]),
        ({"n": (list, None), "way": (str, "a")}, ["n no longer takes integer"]),
        ({"n": (int, ...), "way": (str, "a")}, ["n has become required"]),
        ({"n": (int, 9), "way": (str, "a")}, ["n defaults to 9, not 8"]),
    ],
)
def test_a_section_may_only_gain_optional_keys_and_values(now, faults):
    def keys(name, fields):
        study = create_model("Study", plans=(dict[str, create_model(name, **fields)], ...))
        schema = study.model_json_schema()
        schema["$defs"]["Study"] = {key: schema[key] for key in ["type", "properties"]}
        return interface.keys(schema | {"x-kinds": {"mine": {"$ref": "#/$defs/Study"}}})

    was = keys("Plan", {"n": (int, 8), "way": (Literal["a", "b"], "a")})
    broken = interface.broken_keys(was, keys("Renamed", now))
    assert list(broken) == [f"mine.plans.*.{fault}" for fault in faults]
