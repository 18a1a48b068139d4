"""The JSON Schema, as the jsonschema library reads it, and the reference that is made from it."""

import re

import pytest
from jsonschema import Draft202012Validator
from ruamel.yaml import YAML

from pithedge_experiments.config.manual import write_reference
from pithedge_experiments.config.schema import config_schema

read = YAML(typ="safe", pure=True).load


@pytest.fixture(scope="module")
def validator():
    schema = config_schema()
    Draft202012Validator.check_schema(schema)
    return Draft202012Validator(schema)


def test_every_config_that_is_shipped_fits_the_schema(validator, pytestconfig):
    patterns = ("configs/**/*.yaml", "examples/**/*.yaml", "experiments/*/starter.yaml")
    configs = [path for pattern in patterns for path in pytestconfig.rootpath.glob(pattern)]
    faults = {path.name: [e.message for e in validator.iter_errors(read(path))] for path in configs}
    assert len(configs) > 10
    assert {name: messages for name, messages in faults.items() if messages} == {}


@pytest.mark.parametrize(
    ("config", "right", "wrong"),
    [
        ("demo", "periods: 6", "periods: 0"),
        ("demo", "periods: 6", "period: 6"),
        ("demo", "per: lb", "per: stone"),
        ("demo", "model: deterministic", "model: deterministic, cvar_weight: 1"),
        ("build", "kind: build", "kind: dredge"),
        ("build", "kind: build", "kind: bild"),
    ],
)
def test_the_schema_refuses_a_mistake(validator, pytestconfig, config, right, wrong):
    text = (pytestconfig.rootpath / f"configs/{config}.yaml").read_text(encoding="utf-8")
    assert not validator.is_valid(read(text.replace(right, wrong)))


def test_the_reference_gives_every_key_a_meaning(tmp_path):
    page, _ = write_reference(tmp_path)
    rows = re.findall(r"^\| `(.*?)` \|.*\| (.*) \|$", page.read_text("utf-8"), re.MULTILINE)
    assert len(rows) > 200
    assert [key for key, meaning in rows if not meaning] == []
