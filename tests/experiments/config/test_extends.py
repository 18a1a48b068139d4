import pytest

from pithedge.errors import InputError
from pithedge_experiments.config.load import load_config


@pytest.fixture
def write(study):
    """Writes a config in a folder below the study's."""

    def config(name, text, encoding="utf-8"):
        path = study.parent / "variants" / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(text, encoding=encoding)
        return path

    return config


def test_an_heir_is_its_base_with_its_own_keys_set(study, write):
    heir = write("a.yaml", "extends: ../study.yaml\nmine: {tonnes: {min: 5}}\nplans:\n", "utf-16")
    assert load_config(heir) == load_config(study, ["mine.tonnes.min=5"])


def test_null_removes_a_key_and_a_list_is_replaced_whole(write):
    write("a.yaml", "extends: ../study.yaml\nmine: {tonnes: {max: [1, 2, 3]}}")
    text = "extends: a.yaml\nplans: {hedged: null}\nmine: {periods: 2, tonnes: {max: [4, 5]}}"
    config = load_config(write("b.yaml", text))
    assert (list(config.plans), list(config.mine.tonnes.max)) == (["baseline"], [4, 5])


def test_a_path_is_relative_to_the_file_that_wrote_it(study, write):
    own = write("blocks.csv", "")
    inherits = write("a.yaml", "extends: ../study.yaml\ndeposit: {density: 2}")
    replaces = write("b.yaml", "extends: a.yaml\ndeposit: {blocks: blocks.csv}")
    assert load_config(inherits).deposit.blocks.samefile(study.parent / "blocks.csv")
    assert load_config(replaces).deposit.blocks.samefile(own)


def test_a_shared_base_is_read_once_and_later_bases_win(write):
    write("a.yaml", "extends: ../study.yaml\nmine: {periods: 4, cost: 7}")
    write("b.yaml", "extends: ../study.yaml\nmine: {cost: 8}")
    mine = load_config(write("c.yaml", "extends: [a.yaml, b.yaml]")).mine
    assert (mine.periods, mine.cost) == (4, 8)


def test_each_fault_names_the_file_and_line_that_wrote_it(study, write):
    broken = study.read_text().replace("cost: 2", "cost: two")
    study.write_text(broken.replace("periods: 3", "periods: ${PITHEDGE_NO_SUCH_VARIABLE}"))
    with pytest.raises(InputError) as caught:
        load_config(write("a.yaml", "extends: ../study.yaml\nmine:\n  periods: 2\n  cots: 1"))
    assert [fault.split(": ")[:2] for fault in caught.value.faults] == [
        ["../study.yaml line 12", "mine.cost"],
        ["a.yaml line 4", "mine.cots"],
    ]


@pytest.mark.parametrize(
    ("base", "message"),
    [
        ("extends: a.yaml", "b.yaml line 1: extends: a.yaml extends b.yaml extends a.yaml"),
        ("\nextends: c.yaml", "b.yaml line 2: extends: there is no file"),
        ("extends: {a: 1}", "b.yaml line 1: extends: should be the path"),
        ("extends: ${PITHEDGE_NO_SUCH_VARIABLE}", "b.yaml line 1: .* is not set"),
        ("a: [", "b.yaml line 1: not valid YAML"),
    ],
)
def test_a_base_that_cannot_be_read_is_named(write, base, message):
    write("b.yaml", base)
    with pytest.raises(InputError, match=message):
        load_config(write("a.yaml", "extends: b.yaml"))
