from pithedge_experiments import load_study
from pithedge_experiments.papers.amaya import section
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
