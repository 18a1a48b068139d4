import pytest

from pithedge.errors import InputError
from pithedge_experiments.config.document import read_document
from pithedge_experiments.config.sweep import read_sweep


@pytest.fixture
def sweep_of(study):
    def read(section, *overrides):
        (path := study.parent / "sweeps" / "sweep.yaml").parent.mkdir(exist_ok=True)
        path.write_text(f"extends: ../study.yaml\nsweep: {section}\n")
        return read_sweep(read_document(path, overrides), overrides)

    return read


def test_each_entry_of_the_list_meets_the_whole_grid(sweep_of):
    sweep = sweep_of("{grid: {seed: [1, 2]}, list: [{name: usual}, {mine.cost: 3.5}]}")
    assert {v.name: (v.config.mine.cost, v.config.seed) for v in sweep.variants} == {
        "usual,seed=1": (2, 1),
        "usual,seed=2": (2, 2),
        "cost=3.5,seed=1": (3.5, 1),
        "cost=3.5,seed=2": (3.5, 2),
    }


def test_a_bad_value_spoils_only_its_own_variant_and_names_its_line(sweep_of):
    good, bad = sweep_of("\n  grid:\n    mine.periods:\n    - 2\n    - -1").variants
    assert (good.config.mine.periods, bad.config) == (2, None)
    assert "sweep.yaml line 6: mine.periods" in bad.fault


def test_the_written_sweep_has_the_same_variants_from_another_folder(sweep_of, tmp_path_factory):
    sweep = sweep_of("{grid: {deposit.blocks: [../blocks.csv], seed: [1, 2]}}")
    (moved := tmp_path_factory.mktemp("elsewhere") / "config.yaml").write_text(sweep.written)
    again = read_sweep(read_document(moved), ())
    assert [v.config for v in again.variants] == [v.config for v in sweep.variants]
    assert [v.name for v in again.variants] == [v.name for v in sweep.variants]


def test_any_names_give_distinct_folders_within_the_sweep(sweep_of):
    names = ["../up", "A", "a", "", "/", "é" * 300, "é" * 301, "-rf", "a b", "a_b"]
    sweep = sweep_of({"list": [{"name": name} for name in names]})
    folders = [variant.name for variant in sweep.variants]
    assert len({folder.casefold() for folder in folders}) == len(names)
    assert all("/" not in f and f[0] not in ".-" and len(f.encode()) < 100 for f in folders)


@pytest.mark.parametrize(
    ("section", "overrides", "message"),
    [
        ("{seed: [1, 2]}", [], "needs a grid or a list"),
        ("{grid: {seed: 1}}", [], "should be a list of values"),
        ("{grid: {mine.period: [1, 2]}}", [], "did you mean periods"),
        ("{grid: {seed: [1]}, list: [{seed: 2}]}", [], "is in the grid too"),
        ("{grid: {seed: [1, 2]}}", ["seed=3"], "--set would have no effect"),
    ],
)
def test_a_sweep_that_cannot_be_meant_is_refused(sweep_of, section, overrides, message):
    with pytest.raises(InputError, match=message):
        sweep_of(section, *overrides)
