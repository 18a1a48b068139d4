"""The crusher names what stopped it, and the remedy that it names works."""

import re

import pytest

pytestmark = pytest.mark.usefixtures("no_report")


def test_a_dead_end_is_not_called_impossible_and_the_tolerance_that_it_suggests_works(run):
    ran = run("crusher-false-cannot")
    assert ran.status == 3
    assert "dead end" in ran.err
    assert "cannot be made" not in ran.err
    tolerance = re.search(r"builds.tolerance, to ([\d.]+)", ran.err)[1]
    assert run("crusher-false-cannot", f"builds.tolerance={tolerance}").status == 0


def test_a_faster_crusher_makes_every_build_and_a_limit_on_periods_is_named(run):
    loads = run("crusher-faster-fails").table("loads.csv")
    assert loads.groupby("build")["grade"].sum().tolist() == [20 * 58] * 9
    ran = run("crusher-faster-fails", "periods=50")
    assert ran.status == 3
    assert "the limit of 50 periods ended the run" in ran.err
    assert ran.table("loads.csv")["period"].max() == 50


@pytest.mark.parametrize(("loads", "periods"), [(241, 1000), (2000, 1)])
def test_a_build_above_the_capacity_soon_names_it(run, loads, periods):
    ran = run("crusher-build-above-capacity", f"builds.loads={loads}")
    assert ran.status == 3
    assert "exceeds the 240 that they can hold; raise stockpiles.capacity" in ran.err
    assert ran.table("loads.csv")["period"].max() <= periods


def test_a_capacity_is_named_where_it_leaves_too_little_of_one_grade(run):
    larger = ("crusher-build-above-capacity", "builds.loads=200", "builds.target=60")
    assert "are full, at 30 loads each; raise stockpiles.capacity" in run(*larger).err
    assert run(*larger, "stockpiles.capacity=100", "builds.tolerance=0.01").status == 0


def test_a_cutoff_is_named_where_it_wastes_the_loads_that_are_needed(run):
    ran = run("crusher-false-cannot", "builds.target=52")
    assert "55 against 52" in ran.err
    assert "below the cutoff of 55 are waste" in ran.err


def test_more_loads_than_memory_holds_are_refused(run):
    ran = run("crusher-false-cannot", "periods=1000000000")
    assert ran.status == 2
    assert "10,000,000 loads" in ran.err
