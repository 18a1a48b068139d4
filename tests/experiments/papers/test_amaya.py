import pandas as pd
import pytest

from pithedge_experiments import load_study
from pithedge_experiments.papers.amaya import marvin, section
from pithedge_experiments.progress import silent


def test_without_marvin_the_reproduction_says_where_to_get_it(pithedge, monkeypatch, tmp_path):
    monkeypatch.setenv("PITHEDGE_DATA", str(tmp_path))
    ran = pithedge("reproduce", "amaya-2017", "--out", tmp_path / "out")
    assert ran.status == 2
    assert "minelib.org" in ran.err


def test_no_method_on_a_section_passes_the_bound_of_another(study):
    rule = "mine.exposed_ore={grade: cu, cutoff: 0.3, metal: 12}"
    race = section.race(load_study(study, [rule]).mine(), 60, silent)
    found = {name: result for name, result in race.results.items() if result}
    assert {section.MONOLITHIC, section.TWO_STAGE, section.ENGINE} <= set(found)
    bound = min(result.bound for result in found.values())
    assert all(result.objective <= bound * (1 + 1e-6) for result in found.values())
    assert found[section.ENGINE].objective >= 0.99 * found[section.MONOLITHIC].objective
    methods = section.table(race).set_index("method")
    assert methods.loc[section.ENGINE].iloc[-1] <= methods.loc[section.ENGINE, "seconds"]


def as_on_the_slides(**doctored):
    """The table by period, with the slides' figures for ours but for these of the ruled plan."""
    parts = []
    for name, columns in marvin._SLIDES.items():
        ours = columns | (doctored if name == marvin.EXPOSED else {})
        theirs = {f"{column}, slides": values for column, values in columns.items()}
        parts.append(pd.DataFrame({"plan": name, **ours, **theirs}))
    return {claim.claim: claim for claim in marvin.claims(pd.concat(parts), 3e9)}


def test_no_npv_on_other_prices_matches_or_betters_the_slides():
    for claims in (as_on_the_slides(), as_on_the_slides(**{"discounted value (M)": [435] * 7})):
        assert {c.status for name, c in claims.items() if "NPV" in name} == {"not comparable"}
    assert as_on_the_slides()["NPV given up for exposed ore (%)"].ours == pytest.approx(
        5.3, abs=0.01
    )


@pytest.mark.parametrize(
    ("claim", "column", "values", "slides", "doctored"),
    [
        ("changes the ore", "ore (Mt)", [19] * 7, "matched", "differs"),
        ("more ore to start", "exposed (kt)", [0] * 7, "matched", "differs"),
        ("regular: discounted", "discounted value (M)", [0, 900] * 3 + [0], "matched", "differs"),
        ("regular: ore", "ore (Mt)", [19] * 7, "differs", "matched"),
        ("regular: mined", "mined (Mt)", [50] * 7, "differs", "matched"),
        ("regular: grade", "grade (%)", [1] * 7, "differs", "matched"),
    ],
)
def test_each_conclusion_turns_on_its_own_profile(claim, column, values, slides, doctored):
    for claims, status in (
        (as_on_the_slides(), slides),
        (as_on_the_slides(**{column: values}), doctored),
    ):
        assert [c.status for name, c in claims.items() if claim in name] == [status]


def test_a_time_limit_is_never_given_as_the_time_that_a_method_takes():
    rows = [
        ("monolithic", 133_982_359, 2, 166, "time_limit", 20),
        ("two-stage", 2e8, 1, 9, "gap", 8),
    ]
    columns = ["method", "NPV", "gap (%)", "seconds", "stopped by", section._REACHED]
    claims = section.claims(pd.DataFrame(rows, columns=columns))
    assert {claim.status for claim in claims} == {"not comparable"}
    times = [claim.ours for claim in claims if "to finish" in claim.claim]
    assert times == pytest.approx([float("nan"), 9], nan_ok=True)
