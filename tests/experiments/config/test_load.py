import re
from pathlib import Path

import numpy as np
import pytest

from pithedge.errors import InputError
from pithedge_experiments.config.faults import ConfigError
from pithedge_experiments.config.load import dump_config, load_config, load_orebody_config

CONFIGS = Path(__file__).parents[3] / "configs"

FAULTY = """\
sed: 3
deposit:
  block_size: [10, 10]
  grades:
    cu: {unit: percent}
  blocks: ${PITHEDGE_NO_SUCH_VARIABLE}/blocks.csv
geostat: {cutoff: {zn: 0.2}}
mine:
  periods: 3
  discount_rate: 10
  cost: 1
  cost: 2
  tonnes: {max: [1, 2]}
destinations:
  mill:
    products:
      Cu: {price: 1, recovry: 0.9}
    tonnes: {min: 5, max: [6, 4, 6]}
plans:
  a: {model: deterministic, method: ph}
  b: {model: scenario}
  c: {model: scenarios, time_limt: 5, mine: {cots: 1}}
"""


def faults(path, *overrides):
    with pytest.raises(ConfigError) as caught:
        load_config(path, overrides)
    return caught.value.faults


def test_a_bad_config_lists_every_fault_once_with_its_line_and_key(study):
    study.write_text(FAULTY)
    expected = [
        "1: sed: unknown key; did you mean seed?",
        "3: deposit.block_size: [10, 10] is too short",
        "5: deposit.grades.cu.unit: 'percent' is unknown; choose from %, g/t, ppm",
        "6: deposit.blocks: the environment variable PITHEDGE_NO_SUCH_VARIABLE is not set",
        "7: geostat.cutoff.zn: not among deposit.grades",
        "10: mine.discount_rate: is a fraction; for 10% write 0.1",
        "12: mine.cost: given twice, first on line 11",
        "13: mine.tonnes.max: has 2 numbers for 3 periods",
        "17: destinations.mill.products.Cu: not among deposit.grades; did you mean cu?",
        "17: destinations.mill.products.Cu.recovry: unknown key; did you mean recovery?",
        "18: destinations.mill.tonnes.max: min 5 is above max 4 in period 2",
        "20: plans.a.method: ph hedges among scenarios",
        "21: plans.b.model: 'scenario' is unknown; did you mean scenarios?",
        "22: plans.c.model: scenarios needs planning realisations",
        "22: plans.c.mine.cots: unknown key; did you mean cost?",
        "22: plans.c.time_limt: unknown key; did you mean time_limit?",
    ]
    for fault, start in zip(faults(study), expected, strict=True):
        assert fault.startswith(f"study.yaml line {start}")


@pytest.mark.parametrize(
    ("override", "complaint"),
    [
        ("mine.tonnes.max=[1, lots, 3]", "mine.tonnes.max.1: should be a valid number, not 'lots'"),
        ("mine.tonnes.max=-1", "mine.tonnes.max: should be greater than or equal to 0, not -1"),
        ("mine.tonnes.max={a: 1}", "mine.tonnes.max: should be"),
        ("mine.tonnes.shortfall_cost=1", "there is no min to miss"),
        ("mine.cost=.nan", "should be a finite number"),
        ("mine.periods=true", "not true"),
        ("mine.slope=45", "should be a section"),
        ("mine.slope={pattern: '1:9', angle: 40}", "not both"),
        ("plans.baseline.iterations=5", "only with method ph"),
        ("plans.Hedged={model: scenarios}", "only in letter case"),
        ("plans.a/b={model: scenarios}", "becomes a folder"),
        ("plans={'..': {model: scenarios}}", "becomes a folder"),
        ("plans.a={}", "plans.a.model: missing"),
        ("destinations.Period={}", "the results use Period"),
        ("destinations.waste={}", "waste always exists"),
        ("destinations={'=1+1': {}}", "starts with a letter or digit"),
    ],
)
def test_a_bad_override_is_one_fault_that_is_blamed_on_the_override(study, override, complaint):
    (fault,) = faults(study, override)
    assert fault.startswith("--set ")
    assert complaint in fault


def test_scenarios_need_planning_realisations(study):
    (fault,) = faults(study, "realisations.plan=0")
    assert "line 22: plans.hedged.model: scenarios needs planning realisations" in fault


def test_a_plans_own_periods_must_fit_the_limits_it_inherits(study):
    (fault,) = faults(study, "destinations.mill.tonnes.max=[1,2,3]", "plans.hedged.mine.periods=4")
    assert "plans.hedged.mine.periods: destinations.mill.tonnes.max has 3 numbers for 4" in fault


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name: a\nmine:\n\tcost: 1\n", "line 3: not valid YAML.*not tabs"),
        ("name: a\nunit: %\n", "line 2: not valid YAML"),
        ("mine: &a {b: *a}", "contains itself"),
        ("", "holds no `key: value`"),
        ("- 1", "holds no `key: value`"),
    ],
)
def test_a_file_that_is_no_config_is_bad_input(study, text, message):
    study.write_text(text)
    with pytest.raises(InputError, match=f"study.yaml.*{message}"):
        load_config(study)


def test_overrides_and_variables_are_read_as_yaml_values(study, monkeypatch):
    monkeypatch.setenv("SEED", "12")
    config = load_config(study, ["seed=${SEED}", "mine.tonnes.min=1e3", "deposit.block_size.2=5"])
    assert (config.seed, config.deposit.block_size) == (12, (10, 10, 5))
    assert (config.mine.tonnes.min, config.mine.tonnes.max) == (1000, 20_000)


def test_an_override_of_an_anchored_section_leaves_its_copies_alone(study):
    copied = "  mill: &mill\n", "  leach: {<<: *mill, cost: 3}\nplans:\n"
    study.write_text(
        study.read_text().replace("  mill:\n", copied[0]).replace("plans:\n", copied[1])
    )
    to = load_config(study, ["destinations.mill.tonnes.max=1"]).destinations
    assert (to["mill"].tonnes.max, to["leach"].tonnes.max, to["leach"].cost) == (1, 9000, 3)


def test_a_config_pasted_from_a_web_page_is_the_same_config(study):
    expected = load_config(study)
    study.write_text(study.read_text().replace(" ", "\xa0"), encoding="utf-8")
    assert load_config(study) == expected


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_config_saved_on_windows_is_the_same_config(study, encoding):
    expected = load_config(study)
    study.write_text(study.read_text(), encoding=encoding, newline="\r\n")
    assert load_config(study) == expected


def test_the_dumped_config_loads_as_itself_from_another_folder(study, tmp_path_factory):
    config = load_config(study, ["destinations.heap={cost: 1}", "plans.2030={model: scenarios}"])
    copy = tmp_path_factory.mktemp("elsewhere") / "config.yaml"
    copy.write_text(dump_config(config))
    assert load_config(copy) == config
    assert list(load_config(copy).destinations) == ["mill", "heap"]
    assert "routing: optimal" in copy.read_text()


def test_the_default_plans_follow_from_whether_there_are_realisations(study):
    plans = load_config(study, ["plans="]).plans
    assert {name: plan.method for name, plan in plans.items()} == {
        "baseline": "direct",
        "hedged": "ph",
    }
    plain = load_config(study, ["plans=", "realisations=", "deposit.grades.cu={unit: ppm}"])
    assert (list(plain.plans), plain.realisations.test) == (["baseline"], 0)


def test_an_orebody_needs_no_mine(study):
    study.write_text(study.read_text().split("mine:")[0])
    assert load_orebody_config(study).realisations.plan == 3
    assert [fault.split(": ")[1] for fault in faults(study)] == ["mine", "destinations"]


def test_a_value_of_any_wrong_shape_raises_nothing_but_an_input_error(study):
    keys = """name seed deposit deposit.grades deposit.grades.cu deposit.blocks deposit.block_size
        geostat geostat.cutoff realisations realisations.plan mine mine.slope mine.slope.pattern
        mine.periods mine.tonnes mine.tonnes.min destinations destinations.mill plans plans.hedged
        destinations.mill.products destinations.mill.grades.cu plans.hedged.model
        plans.hedged.method
        plans.hedged.mine plans.hedged.mine.slope plans.hedged.mine.periods"""
    values = ["", "0", "-1", "2.5", "1e400", "x", "[]", "[1, x]", "[[1]]", "{}", "{a: 1}", "false"]
    rng, refused = np.random.default_rng(0), 0
    for _ in range(150):
        try:
            load_config(study, [f"{rng.choice(keys.split())}={rng.choice(values)}" for _ in "ab"])
        except InputError as error:
            assert re.search(r"line \d+|--set", str(error))
            refused += 1
    assert 100 < refused < 150


def test_the_demo_has_a_baseline_and_a_hedged_plan_and_reads_no_file():
    config = load_config(CONFIGS / "demo.yaml")
    assert [plan.method for plan in config.plans.values()] == ["direct", "ph"]
    assert config.deposit.input_files() == []


def test_babbitt_finds_its_files_through_the_environment(data):
    config = load_config(CONFIGS / "babbitt.yaml")
    assert config.deposit.drillholes.assay.samefile(data / "babbitt" / "assay.csv")
    assert config.mine.tonnes.max == 120_000_000
