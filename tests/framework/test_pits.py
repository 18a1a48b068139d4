import itertools
from dataclasses import replace

import numpy as np
import pytest

from pithedge import (
    Blocks,
    Destination,
    InputError,
    Mine,
    Product,
    capacitated_pit,
    nested_pits,
    pushbacks,
    ultimate_pit,
)
from small_mines import random_mine


def plain_mine(seed, shape):
    mill = Destination(20, {"cu": Product(6000, recovery=0.9)})
    return replace(random_mine(seed, shape, routing="optimal"), destinations={"mill": mill})


def every_pit(mine, factor=1.0):
    """Each pit's value, tonnes and ore tonnes."""
    block, predecessor = mine.precedence.arcs()
    masks = np.array(list(itertools.product([False, True], repeat=len(mine.blocks))))
    masks = masks[(masks[:, block] <= masks[:, predecessor]).all(axis=1)]
    margin, tonnes = factor * 54 * mine.blocks.estimate["cu"] - 20, mine.blocks.tonnes
    value = (margin.clip(0) - mine.cost) * tonnes
    return masks, masks @ value, masks @ tonnes, masks @ (tonnes * (margin > 0))


@pytest.mark.parametrize("seed", range(5))
def test_ultimate_nested_and_capacitated_pits_meet_enumeration(seed):
    mine = plain_mine(seed, (4, 1, 3))
    for pit in nested_pits(mine, [1.5, 0.5, 0.8]):
        masks, values, _, _ = every_pit(mine, pit.revenue_factor)
        assert (pit.blocks == masks[values.argmax()]).all()
    _, values, tonnes, ore = every_pit(mine)
    assert ultimate_pit(mine).value == pytest.approx(values.max())
    assert capacitated_pit(mine, 6000).value == pytest.approx(values[tonnes <= 6000].max())
    both = capacitated_pit(mine, 8000, ore_tonnes=3500)
    assert both.value == pytest.approx(values[(tonnes <= 8000) & (ore <= 3500)].max())


@pytest.mark.parametrize("factors", [None, [1.0]])
@pytest.mark.parametrize("count", [1, 3, 7])
def test_pushbacks_divide_the_pit_evenly_and_keep_the_slope(count, factors):
    mine = plain_mine(0, (14, 12, 6))
    pits = nested_pits(mine, factors)
    number = pushbacks(mine, pits, count=count)
    block, predecessor = mine.precedence.arcs()
    when = np.where(number, number, 99)
    assert (when[predecessor] <= when[block]).all()
    assert ((number > 0) == pits[-1].blocks).all()
    sizes = np.bincount(number, mine.blocks.tonnes)[1:]
    assert sizes == pytest.approx([pits[-1].tonnes / count] * count, rel=0.2)
    assert (pushbacks(mine, pits, tonnes=pits[-1].tonnes / count) == number).all()


def test_pushbacks_need_a_number_or_a_size():
    mine = plain_mine(0, (4, 1, 3))
    with pytest.raises(InputError, match="either the number of pushbacks or their tonnes"):
        pushbacks(mine, nested_pits(mine))


def test_marvin_from_its_grades_has_the_published_pit(data):
    table = np.loadtxt(data / "minelib" / "marvin" / "marvin.blocks")
    grades, units = {"au": table[:, 5], "cu": table[:, 6]}, {"au": "g/t", "cu": "%"}
    blocks = Blocks(30 * table[:, 1:4], (30, 30, 30), table[:, 4], grades, units)
    mill = Destination(4, {"au": Product(11.8, "g", 0.6), "cu": Product(1280, "t", 0.88)})
    pit = ultimate_pit(Mine(blocks, {"mill": mill}, periods=1, cost=0.9))
    assert pit.value == pytest.approx(1_415_655_436, rel=1e-3)
