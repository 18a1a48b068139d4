import subprocess
import sys

import xarray as xr

from pithedge.errors import CheckError


def test_help_imports_none_of_the_slow_libraries():
    script = "from pithedge_experiments.cli import main; main(['--help'])"
    ran = subprocess.run(
        [sys.executable, "-X", "importtime", "-c", script], capture_output=True, text=True
    )
    assert "evaluate" in ran.stdout
    imported = {line.split("|")[-1].strip() for line in ran.stderr.splitlines()}
    assert "typer" in imported
    assert imported.isdisjoint({"numpy", "pydantic", "pithedge"})


def test_the_starter_runs_as_it_is(pithedge, tmp_path):
    assert pithedge("init", tmp_path / "new").status == 0
    ran = pithedge("run", tmp_path / "new/study.yaml", "--out", tmp_path / "new/run")
    assert ran.status == 0
    assert "Gain over baseline" in ran.out
    assert "hedged: " in ran.err
    assert "\x1b" not in ran.out + ran.err


def test_init_never_replaces_a_study(pithedge, study):
    before = study.read_text()
    assert pithedge("init", study.parent).status == 2
    assert study.read_text() == before


def test_a_bad_config_exits_2_before_anything_is_written(pithedge, study):
    ran = pithedge("run", study, "--out", study.parent / "out", "--set", "mine.period=2")
    assert (ran.status, ran.out) == (2, "")
    assert "mine.period: unknown key; did you mean periods?" in ran.err
    assert not (study.parent / "out").exists()


def test_a_missing_config_exits_2(pithedge, tmp_path):
    ran = pithedge("run", tmp_path / "absent.yaml", "--out", tmp_path / "out")
    assert ran.status == 2
    assert "absent.yaml" in ran.err


def test_a_hard_limit_that_cannot_be_met_exits_3_naming_it_and_the_period(pithedge, study):
    limit = "destinations.mill.tonnes={min: [0, 50e3, 0]}"
    ran = pithedge("run", study, "--out", study.parent / "out", "--set", limit)
    assert ran.status == 3
    assert all(word in ran.err for word in ("plan baseline", "mill", "period 2"))
    assert not (study.parent / "out/plans").exists()


def test_a_solvers_schedule_that_fails_the_check_exits_1(pithedge, study, monkeypatch):
    def faulty(*arguments, **options):
        raise CheckError(["slope: block 1 is too deep"])

    monkeypatch.setattr("pithedge_experiments.run.planning.solve", faulty)
    ran = pithedge("run", study, "--out", study.parent / "out")
    assert ran.status == 1
    assert "block 1 is too deep" in ran.err


def test_orebody_writes_the_blocks_of_a_config_that_has_no_mine(pithedge, study):
    study.write_text(study.read_text().split("mine:")[0])
    ran = pithedge("orebody", study, "--out", study.parent / "out")
    assert "90 blocks" in ran.out
    blocks = xr.load_dataset(study.parent / "out/blocks.nc")
    assert (blocks.sizes["block"], blocks.sizes["realisation"]) == (90, 8)
