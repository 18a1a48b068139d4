import pytest

from pithedge.errors import InputError
from pithedge_experiments.config.document import read_document
from pithedge_experiments.config.load import load_config
from pithedge_experiments.config.sweep import read_sweep

LEACH = "{cost: 3, products: {cu: {price: 5000, recovery: 0.4}}}"


def variants(study, sweep):
    study.write_text(f"{study.read_text()}sweep: {sweep}\n")
    found = read_sweep(read_document(study), ())
    (again := study.with_name("again.yaml")).write_text(found.written)
    configs = [variant.config for variant in found.variants]
    assert [variant.config for variant in read_sweep(read_document(again), ()).variants] == configs
    return configs


def test_set_removes_a_plan_or_a_destination(study):
    assert list(load_config(study, ["plans.hedged=null"]).plans) == ["baseline"]
    added = [f"destinations.leach={LEACH}", "destinations.mill=null"]
    assert list(load_config(study, added).destinations) == ["leach"]


def test_set_removes_one_of_the_default_plans(study):
    study.write_text(study.read_text().partition("plans:")[0])
    assert list(load_config(study, ["plans.baseline=null"]).plans) == ["hedged"]


def test_a_key_that_is_removed_and_set_again_has_only_what_was_set(study):
    config = load_config(study, ["plans.hedged=null", "plans.hedged.model=deterministic"])
    assert config.plans["hedged"] == config.plans["baseline"]


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("plans.hegded=null", "no hegded to remove; did you mean hedged"),
        ("mine.perods=null", "did you mean periods"),
        ("destinations.mill=null", "destinations"),
    ],
)
def test_a_removal_that_cannot_be_meant_is_refused(study, override, message):
    with pytest.raises(InputError, match=message):
        load_config(study, [override])


def test_a_sweep_removes_a_plan(study):
    configs = variants(study, "{list: [{name: both}, {plans.hedged: null}]}")
    assert [list(config.plans) for config in configs] == [["baseline", "hedged"], ["baseline"]]


def test_a_sweep_runs_without_and_with_a_destination_that_the_study_lacks(study):
    configs = variants(study, f"{{grid: {{destinations.leach: [null, {LEACH}]}}}}")
    assert [list(config.destinations) for config in configs] == [["mill"], ["mill", "leach"]]
