"""A given block model, drilled as if it were the truth."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pithedge.errors import InputError
from pithedge_experiments.config.load import load_config, load_orebody_config
from pithedge_experiments.orebody import build_orebody
from pithedge_experiments.orebody.drilled import drill, read_truth

HEADER = ["i", "j", "k", "tonnes", "cu"]


@pytest.fixture
def model():
    """10 × 10 × 4 blocks in no order, with the top bench gone in the west."""
    rng = np.random.default_rng(0)
    cells = pd.DataFrame(np.indices((10, 10, 4)).reshape(3, -1).T, columns=list("ijk"))
    cu = np.exp(np.sin(cells["i"] / 2) + cells["k"] / 4 + rng.normal(-1, 0.2, 400)).round(3)
    blocks = cells.assign(tonnes=rng.integers(9000, 11_000, 400), cu=cu)
    return blocks.query("k < 3 or i > 4").sample(frac=1, random_state=0)


def config(folder, table, header=None, **drilled):
    table.to_csv(folder / "model.txt", sep=" ", index=False, header=not header)
    deposit = {"block_size": [20, 20, 10], "grades": {"cu": {"unit": "%"}}, "header": header}
    deposit["drilled"] = {"blocks": "model.txt", "spacing": 60} | drilled
    study = {"deposit": deposit, "realisations": {"plan": 2, "test": 0}}
    (folder / "study.yaml").write_text(json.dumps(study))
    return load_orebody_config(folder / "study.yaml")


def build(study):
    return build_orebody(study.deposit, study.geostat, plan=2, test=0, seed=0)


def test_the_truth_is_kept_and_only_the_holes_are_known(tmp_path, model):
    blocks = build(config(tmp_path, model, header=HEADER)).blocks
    rows = model.sort_values(["k", "j", "i"])
    assert blocks["x"].values.tolist() == (20 * rows["i"] + 10).tolist()
    assert blocks["tonnes"].values.tolist() == rows["tonnes"].tolist()
    assert blocks["cu_truth"].values.tolist() == rows["cu"].tolist()
    cut = ((rows["i"] % 3 == 0) & (rows["j"] % 3 == 0)).to_numpy()
    assert blocks["cu"].values[cut] == pytest.approx(rows["cu"][cut], abs=1e-3)

    unseen = (model["i"] % 3 > 0) | (model["j"] % 3 > 0)
    other = config(tmp_path, model.assign(cu=model["cu"] + unseen), header=HEADER)
    assert build(other).blocks[["cu", "cu_sim"]].equals(blocks[["cu", "cu_sim"]])


def test_centroids_under_a_header_give_the_same_truth_as_indices_without_one(tmp_path, model):
    indexed = config(tmp_path, model, header=HEADER).deposit
    _, expected = read_truth(indexed.drilled, indexed)
    placed = model.assign(x=20 * model["i"] + 5e5, y=20 * model["j"], z=10 * model["k"] - 95)
    deposit = config(tmp_path, placed).deposit
    grid, truth = read_truth(deposit.drilled, deposit)
    assert truth.equals(expected)
    assert grid.centroids[0].tolist() == [5e5, 0, -95]


@pytest.mark.parametrize(
    ("drilled", "complaint"),
    [
        ({"header": HEADER[:4]}, "model.txt line 1: 5 values under 4 column names.*deposit.header"),
        ({"header": ["a", *HEADER[1:]]}, "give cell indices i, j, k"),
        ({"spacing": 500}, "lower deposit.drilled.spacing"),
    ],
)
def test_a_model_that_cannot_be_drilled_is_bad_input(tmp_path, model, drilled, complaint):
    with pytest.raises(InputError, match=complaint):
        build(config(tmp_path, model, **drilled))


def test_marvins_config_gives_the_profits_in_its_file(data):
    study = load_config(Path(__file__).parents[3] / "configs" / "marvin.yaml")
    grid, truth = read_truth(study.deposit.drilled, study.deposit)
    rows = np.loadtxt(data / "minelib/marvin/marvin.blocks")
    mill, units = study.destinations["mill"].build(), {"cu": "%", "au": "g/t"}
    margin = -mill.cost + sum(
        truth[grade].to_numpy() * product.recovery * product.revenue(units[grade], 1)
        for grade, product in mill.products.items()
    )
    assert margin == pytest.approx(rows[np.lexsort(rows[:, 1:4].T), 7], abs=0.01)
    assert len(drill(grid, truth, ["cu"], study.deposit.drilled.spacing).collar) == 16 * 15
