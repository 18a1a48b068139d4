from pathlib import Path

import pytest

from pithedge.errors import InputError
from pithedge_experiments.config.load import load_config

FAULTS = Path(__file__).parents[2] / "faults"


def tower(first, level):
    """Ten anchors, each of which names the one before it ten times."""
    rest = (f"a{n}: &a{n} " + level % ",".join([f"*a{n - 1}"] * 10) for n in range(1, 10))
    return [f"a0: &a0 {first}", *rest]


def test_ten_lines_of_aliases_are_refused_with_the_line_and_the_limit(pithedge, tmp_path):
    ran = pithedge("run", FAULTS / "yaml-aliases/study.yaml", "--out", tmp_path / "out")
    assert ran.status == 2
    assert "study.yaml line 8" in ran.err
    assert "limit on its size is 100,000" in ran.err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n".join(tower("{k: 1}", "{<<: [%s]}")), "too large"),
        ("a: &a [*a]", "contains itself"),
        ("a: " + "[" * 60 + "]" * 60, "nested too deeply"),
        ("a: " + "[" * 600 + "]" * 600, "nested too deeply"),
    ],
    ids=["merges", "circle", "deep", "deeper than the stack"],
)
def test_other_endless_configs_are_refused(study, text, message):
    study.write_text(study.read_text() + text)
    with pytest.raises(InputError, match=message):
        load_config(study)


def test_an_override_has_the_same_limit(study):
    with pytest.raises(InputError, match="too large"):
        load_config(study, ["name={" + ", ".join(tower("[1]", "[%s]")) + "}"])


def test_ordinary_aliases_are_copies_that_can_be_changed_apart(study):
    text = study.read_text().replace("hedged: {", "hedged: &h {") + "  other: {<<: *h}\n"
    study.write_text(text)
    plans = load_config(study, ["plans.other.iterations=9"]).plans
    assert (plans["hedged"].iterations, plans["other"].iterations) == (4, 9)
