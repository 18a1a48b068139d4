"""Quantities in the wrong unit are refused or noted, in every kind of short-horizon study."""

from pathlib import Path

import pytest

from pithedge_experiments.config.load import load_any_config
from pithedge_experiments.progress import silent

pytestmark = pytest.mark.usefixtures("no_report")

ROOT = Path(__file__).parents[3]
STUDIES = {
    "build": """kind: build
pit: {generated: [4, 4, 1]}
excavators: {EX1: {position: [50, 50], rate: 2000}}
stockpiles: {ROM: {tonnes: 5000, grades: {fe: 60}}}
builds: {ship: {tonnes: {min: 20e3}, grades: {fe: {min: 50, max: 100}}}}
""",
    "crusher": """kind: crusher
pit: {generated: [4, 4, 1]}
diggers: {a: {}}
crusher_rate: 1
stockpiles: {grades: [55, 62], loads: 9}
builds: {loads: 4, target: 58, tolerance: 1}
""",
    "cones": """kind: cones
order: {tonnes: 80e3, grades: {fe: {min: 59}}}
types: [{count: 20, tonnes: 8000, grades: {fe: 60}, deviations: {fe: 1}}]
draws: 100
""",
    "sequence": "kind: sequence\npit: {generated: [4, 4, 1]}\nore: {fe: {min: 55}}",
}


@pytest.mark.parametrize(
    ("kind", "slip", "status"),
    [
        ("build", "stockpiles.ROM.grades.fe=600", 2),
        ("build", "builds.ship.grades.fe.min=0.5", 0),
        ("build", "builds.ship.tonnes.min=20", 0),
        ("build", "excavators.EX1.rate=1.2e7", 0),
        ("crusher", "builds.target=580", 2),
        ("crusher", "cutoff=0.55", 0),
        ("cones", "order.grades.fe.min=0.59", 0),
        ("cones", "order.tonnes=80", 0),
        ("sequence", "ore.fe.min=550", 2),
    ],
)
def test_a_slip_in_a_blending_study_is_named_by_its_key(run, kind, slip, status):
    ran = run(STUDIES[kind], slip)
    assert ran.status == status
    assert f"{slip.partition('=')[0]} is " in ran.err


@pytest.mark.parametrize("kind", STUDIES)
def test_an_ordinary_blending_study_gets_no_notice(tmp_path, caplog, kind):
    (tmp_path / "study.yaml").write_text(STUDIES[kind])
    assert not load_any_config(tmp_path / "study.yaml").run(silent).failure
    assert not caplog.messages


@pytest.mark.parametrize(
    ("kind", "slip"),
    [
        ("beds", "production=5"),
        ("beds", "constituents.al2o3.min=0.48"),
        ("beds", "stacked.grades.sio2=58000"),
        ("moves", "stockpiles.low.grade=9100"),
        ("moves", "mill.grade.max=9800"),
    ],
)
def test_a_slip_in_a_plan_view_study_is_named_by_its_key(caplog, kind, slip):
    load_any_config(ROOT / f"configs/posaner-{kind}.yaml").build()
    assert not caplog.messages
    load_any_config(ROOT / f"configs/posaner-{kind}.yaml", [slip]).build()
    assert f"{slip.partition('=')[0]} is " in caplog.text


def test_an_assay_above_the_whole_rock_is_refused(run):
    ran = run("policy-impossible-assay")
    assert ran.status == 2
    assert "dug.csv line 2: fe is 580 %" in ran.err


@pytest.mark.parametrize(("assay", "noted"), [("0.58", True), ("85", True), ("58%", False)])
def test_an_assay_far_from_the_beliefs_is_noted(run, tmp_path, assay, noted):
    (tmp_path / "dug.csv").write_text(f"block,fe\n44,{assay}\n")
    ran = run("policy-impossible-assay", f"dug={tmp_path / 'dug.csv'}")
    assert ran.status == 0
    assert ("dug.csv line 2" in ran.err) == noted


def test_a_dredge_whose_path_would_outlast_a_thousand_years_is_refused(run):
    ran = run("dredge-rate-in-mt")
    assert ran.status == 2
    assert f"would take {4 * 500_000 / 4.6:,.0f} years; give the rate in tonnes a year" in ran.err
    assert not (ran.folder / "years.csv").exists()


@pytest.mark.parametrize(
    ("slip", "notice"),
    [
        ("dredge.rate=12600", "tonnes a year"),
        ("dredge.rate=4.6e12", "tonnes a year"),
        ("product.grade=0.59", "more than its own weight"),
        ("product.grade=5900", "no block pays"),
    ],
)
def test_an_unlikely_dredge_is_noted(run, slip, notice):
    ran = run("dredge-rate-in-mt", "dredge.rate=4.6e6", "method=exact", slip)
    assert ran.status == 0
    assert notice in ran.err


def test_a_stray_grade_in_a_file_of_no_stated_unit_is_noted(tmp_path, caplog):
    fault = ROOT / "tests/faults/dredge-rate-in-mt"
    (tmp_path / "sand.csv").write_text((fault / "dredge.csv").read_text().replace("4.6", "460"))
    load_any_config(fault / "study.yaml", [f"deposit.blocks={tmp_path / 'sand.csv'}"]).build()
    assert "sand.csv line 3: fe is 460" in caplog.text
