import re


def test_the_manuals_notebook_runs_and_its_realisations_centre_on_the_estimate(pytestconfig):
    manual = (pytestconfig.rootpath / "docs/geostatistics.md").read_text(encoding="utf-8")
    names = {}
    exec(re.search("```python\n(.*?)```", manual, re.DOTALL)[1], names)
    ratio = names["realisations"]["cu"].mean() / names["kriged"]["estimate"].mean()
    assert 0.9 < ratio < 1.1
