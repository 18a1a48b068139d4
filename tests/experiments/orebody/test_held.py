"""A rank loads only its own realisations of a ready model."""

import gzip
import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from pithedge.errors import InputError
from pithedge_experiments.config.load import load_orebody_config
from pithedge_experiments.orebody import tables
from pithedge_experiments.orebody.holding import Holding
from pithedge_experiments.orebody.ready import read_blocks

GRADES = np.random.default_rng(0).integers(1, 300, (12, 24)) / 100  # (realisation, block)
PLACES = pd.DataFrame(np.indices((2, 3, 4)).reshape(3, -1)[::-1].T * 10 + 5, columns=list("xyz"))
WIDE = PLACES.assign(**{f"cu_{n + 1}": grades for n, grades in enumerate(GRADES)})
GRIDDED = xr.Dataset.from_dataframe(PLACES).assign(cu=(("realisation", "index"), GRADES))
GSLIB = "\n".join(["Model", "15", *WIDE, WIDE.to_csv(sep=" ", index=False, header=False)])
FORMS = {
    "csv": lambda: WIDE.to_csv(index=False).encode(),
    "gzipped gslib": lambda: gzip.compress(GSLIB.encode()),
    "parquet": WIDE.to_parquet,
    "netcdf 3": lambda: GRIDDED.to_netcdf(engine="scipy"),
    "netcdf 4": lambda: GRIDDED.transpose().to_netcdf(engine="h5netcdf"),
}


@pytest.fixture
def load(tmp_path):
    def load(content, held, last=False, **deposit):
        path, grades = tmp_path / "model", {"cu": {"unit": "%", "realisations": "cu_*"}}
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        deposit |= {"blocks": "model", "block_size": [10] * 3, "density": 2, "grades": grades}
        (tmp_path / "study.yaml").write_text(json.dumps({"deposit": deposit}))
        config = load_orebody_config(tmp_path / "study.yaml")

        class Given(Holding):
            """One rank's share, without the other ranks."""

            def held_by(self, rank):
                return held

            def planning_mean(self, values):
                return values[values["realisation"] < 4].sum("realisation").to_numpy() / 2

        return read_blocks(path, config.deposit, config.geostat, Given.of(4, 3), last)

    return load


@pytest.mark.parametrize("form", FORMS)
def test_only_the_columns_held_and_the_first_are_loaded(load, form, monkeypatch):
    read, read_table = [], tables.read_table

    def once(*arguments, **options):
        read.append(read_table(*arguments, **options))
        object.__setattr__(read[-1], "reread", None)
        return read[-1]

    monkeypatch.setattr(tables, "read_table", once)
    blocks = load(FORMS[form](), [1, 3, 5], last=True)
    assert_array_equal(blocks["realisation"], [1, 3, 5])
    assert_array_equal(blocks["cu_sim"], GRADES[[1, 3, 10]])
    assert_allclose(blocks["cu"], GRADES[[1, 3]].mean(axis=0))
    [table] = read
    loaded = [c for c, cells in zip(table.columns, table.data, strict=True) if cells is not None]
    assert [c for c in loaded if c.startswith("cu")] == ["cu_1", "cu_2", "cu_4", "cu_11"]


@pytest.mark.parametrize("held", [[], [6, 2]])
def test_a_share_may_be_empty_or_of_a_stack(load, held):
    stack = pd.concat([PLACES.assign(cu=grades) for grades in GRADES])
    for table in (WIDE, stack):
        blocks = load(table.to_csv(index=False), held)
        assert_array_equal(blocks["realisation"], held)
        assert_array_equal(blocks["cu_sim"], GRADES[held])


def test_every_share_takes_the_unit_of_the_first_column(load):
    blocks = load(WIDE.to_csv(index=False), [2], units={"cu_1": "ppm"})
    assert_allclose(blocks["cu_sim"], GRADES[[2]] / 1e4)


def test_every_share_takes_the_decimal_mark_of_the_whole_file(load):
    text = WIDE.assign(cu_1=1, cu_3="1,250").to_csv(index=False, sep=";", decimal=",")
    assert_array_equal(load(text, [2])["cu_sim"], 1.25)


def test_a_bad_cell_is_refused_by_the_share_that_holds_it(load):
    text = WIDE.astype(str).assign(cu_3=["1"] * 23 + ["rich"]).to_csv(index=False)
    load(text, [1])
    with pytest.raises(InputError, match="line 25: cu_3 'rich' is not a number"):
        load(text, [2])
