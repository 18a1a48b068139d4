"""Ready block models, in the layouts of those who make them."""

import gzip
import json
import logging

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation

from pithedge.errors import InputError
from pithedge_experiments.config.load import load_orebody_config
from pithedge_experiments.orebody import build_orebody

CORNER, SIZE, SHAPE = np.array([641_000, 8_427_000, -104.0]), [20, 20, 10], (4, 3, 2)
CELLS = np.indices(SHAPE[::-1]).reshape(3, -1)[::-1].T


@pytest.fixture
def load(tmp_path):
    def load(content, plan=0, test=0, **deposit):
        path = tmp_path / "model.dat"
        if isinstance(content, pd.DataFrame):
            content = content.to_csv(index=False)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        usual = {"blocks": path.name, "block_size": SIZE, "grades": {"cu": {"unit": "%"}}}
        (tmp_path / "study.yaml").write_text(json.dumps({"deposit": usual | deposit}))
        config = load_orebody_config(tmp_path / "study.yaml")
        return build_orebody(config.deposit, config.geostat, plan=plan, test=test, seed=0).blocks

    return load


@pytest.fixture
def model():
    """Its lower bench is at -99."""
    rng = np.random.default_rng(0)
    table = pd.DataFrame(CORNER + (CELLS + 0.5) * SIZE, columns=list("xyz"))
    return table.assign(density=rng.integers(24, 32, 24) / 10, cu=rng.integers(1, 300, 24) / 100)


def centroids(blocks):
    return np.column_stack([blocks[axis] for axis in "xyz"])


def in_world(local, bearing):
    return CORNER + Rotation.from_euler("z", -bearing, degrees=True).apply(np.array(local))


def test_the_six_exports_give_the_same_blocks(load, data):
    files = sorted((data / "exports").glob("small_*"))
    deposit = {"block_size": [25, 25, 12.5], "grades": {"fe": {"unit": "%"}}}
    clean, *others = (load(file.read_bytes(), **deposit) for file in files)
    table = pd.read_csv(data / "exports/small_clean.csv")
    assert_array_equal(clean["fe"], table["fe"].fillna(0))
    assert_allclose(clean["tonnes"], table["density"] * 25 * 25 * 12.5, rtol=1e-14)
    assert [other.identical(clean) for other in others] == [True] * 5


def test_the_real_sparse_model_loads(load, data):
    path, grades = data / "exports/ijk_model.csv", {"au": {"unit": "g/t", "column": "Au_OK"}}
    blocks = load(path.read_bytes(), block_size=[5, 5, 5], density=2, grades=grades)
    table = pd.read_csv(path).sort_values(["ZC", "YC", "XC"])
    assert_array_equal(centroids(blocks), table[["XC", "YC", "ZC"]])
    assert_allclose(blocks["au"], table["Au_OK"].fillna(0).clip(lower=0))


def test_the_real_rotated_model_has_the_grid_that_its_makers_state(load, data):
    path, grades = data / "exports/rotated_subblocked.csv", {"id": {"unit": "ppm"}}
    blocks = load(path.read_bytes(), block_size=[400] * 3, density=2, grades=grades)
    local = (np.indices((8, 6, 8)).reshape(3, -1)[::-1].T + 0.5) * 400
    assert blocks.attrs["bearing"] == -10
    expected = in_world(local, -10) - CORNER + [-1662, -1340, -423]
    assert_allclose(centroids(blocks), expected, atol=1e-5)
    table = pd.read_csv(path)
    assert (blocks["tonnes"] == 2 * 400**3).all()
    assert blocks["tonnes"] @ blocks["id"] == pytest.approx(2 * table["dX"] ** 3 @ table["Id"])


def halves(model, names):
    """Each block as two sub-blocks, in no order."""
    parts = [model.assign(x=model["x"] + 5 * s, cu=model["cu"] * (1 + s / 2)) for s in (-1, 1)]
    table = pd.concat([model[:1].assign(dx=20), *(part[1:].assign(dx=10) for part in parts)])
    table = table.assign(dy=20, dz=10).sample(frac=1, random_state=0)
    return table[["x", "y", "z", "dx", "dy", "dz", "density", "cu"]].set_axis(names.split(), axis=1)


def under_header(table, *lines):
    header, rows = table.to_csv(index=False).split("\n", 1)
    return "\n".join([header, *lines, rows])


LAYOUTS = {
    "datamine": lambda m: halves(m, "XC YC ZC XINC YINC ZINC DENSITY CU"),
    "leapfrog": lambda m: (
        '# a "model\n#   dip: 0 degrees (clockwise)\n#   minimum corner: 641000 '
        "8427000 -104\n" + halves(m, "X Y Z dX dY dZ SG Cu_pct").to_csv(index=False)
    ),
    "vulcan": lambda m: under_header(
        halves(m, "centroid_x centroid_y centroid_z dim_x dim_y dim_z density cu"),
        "Variable descriptions:,,,,,,Dry density,Copper 2",
        "Variable types:,,,,,,float,float",
        "Variable defaults:,,,,,,-99,-99",
    ),
    "surpac": lambda m: halves(m, "X Y Z size(X) size(Y) size(Z) sg cu").iloc[
        :, [1, 0, *range(2, 8)]
    ],
    "surpac lengths": lambda m: halves(m, "xcentre ycentre zcentre xlength ylength zlength sg cu"),
    "micromine": lambda m: halves(m, "EAST NORTH RL _EAST _NORTH _RL SG CU"),
    "micromine geometry": lambda m: under_header(
        halves(m, "X Y Z _X _Y _Z SG CU"), "REAL," * 7 + "FLOAT", "641000,20,8427000,20,-104,10,C"
    ),
    "units in names": lambda m: m.set_axis(
        ["X (m)", "Y (m)", "RL_m", "SG (t/m3)", "Cu (%)"], axis=1
    ),
    "units in a row": lambda m: under_header(m, "m,m,m,t/m3,%"),
    "a rule under the names": lambda m: under_header(m, "---,---,---,-------,--"),
    "vulcan with local centres": lambda m: m.rename(
        columns=lambda c: c + "world" * (c in "xyz")
    ).assign(xcentre=m["x"] - CORNER[0], ycentre=m["y"] - CORNER[1], zcentre=m["z"]),
    "defaults under the types": lambda m: under_header(m, ",,,float,float", ",,,0,-99"),
    "a title as wide as the data": lambda m: "Iron,model,of,north,pit\n" + under_header(m),
    "a number for a name": lambda m: m.assign(**{"2024": 1}),
    "gslib with commas and two titles": lambda m: "\n".join(
        ["a", "b", "5", *m, m.to_csv(index=False, header=False)]
    ),
    "y is yttrium": lambda m: m.rename(columns={"x": "EAST", "y": "NORTH"}).assign(Y=m["cu"]),
    "zinc is a metal": lambda m: m.assign(ZINC=0.5),
    "parquet": lambda m: gzip.compress(m.astype({"cu": "f4", "density": "f4"}).to_parquet()),
    "gridded netcdf": lambda m: bytes(
        m.set_index(["y", "z", "x"]).to_xarray().to_netcdf(engine="h5netcdf")
    ),
    "classic netcdf": lambda m: bytes(m.to_xarray().to_netcdf(engine="scipy")),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_clean_files_blocks(load, model, layout):
    clean = load(model)
    assert_array_equal(centroids(clean), model[["x", "y", "z"]])
    xr.testing.assert_identical(load(LAYOUTS[layout](model)), clean)


@pytest.mark.parametrize("seed", range(30))
def test_merging_a_turned_and_rounded_model_conserves_tonnes_and_metal(load, seed):
    rng = np.random.default_rng(seed)
    size, shape = rng.choice([10, 12.5, 15, 30], 3), rng.integers(3, 9, 3)
    bearing = rng.choice([0, 30, -0.3, 45, rng.uniform(-180, 180)])
    cells = np.argwhere(rng.random(shape) < 0.8)
    rows = []
    for number, cell in enumerate(cells):
        cuts = rng.choice([1, 2, 3, 4], 3) if rng.random() < [0, 0.5, 0.9][seed % 3] else (1, 1, 1)
        parts = np.argwhere(rng.random(cuts) < 0.9)
        sides = np.tile(size / cuts, (len(parts), 1))
        rows.append(np.c_[(cell + (parts + 0.5) / cuts) * size, sides, np.full(len(parts), number)])
    rows = rng.permutation(np.vstack(rows))
    table = pd.DataFrame(np.c_[in_world(rows[:, :3], bearing), rows[:, 3:6]].round(2 + seed % 2))
    table.columns = ["x", "y", "z", "dx", "dy", "dz"]
    table["sg"], table["cu"] = rng.uniform(2, 4, len(rows)), rng.uniform(-0.5, 3, len(rows))
    table.loc[table["cu"] < 0, "cu"] = -99
    blocks = load(table, block_size=size.tolist())

    tonnes = table[["dx", "dy", "dz", "sg"]].prod(axis=1)
    sums = pd.DataFrame({"tonnes": tonnes, "metal": tonnes * table["cu"].clip(lower=0)})
    sums = sums.groupby(rows[:, 6].astype(int)).sum()
    expected = in_world((cells[sums.index] + 0.5) * size, bearing)
    distance = np.linalg.norm(centroids(blocks) - expected[:, None], axis=2)
    assert distance.shape == (len(sums), len(sums))
    assert distance.min(axis=1).max() < 0.05
    found = blocks.isel(block=distance.argmin(axis=1))
    assert_allclose(found["tonnes"], sums["tonnes"], rtol=1e-10)
    assert_allclose(found["tonnes"] * found["cu"], sums["metal"], rtol=1e-10)
    assert (blocks.attrs.get("bearing", 0) - bearing + 45) % 90 == pytest.approx(45, abs=0.02)


def test_datamines_local_centroids_are_put_into_the_world(load, model):
    local = (CELLS + 0.5) * SIZE
    frame = dict(zip(["X0", "Y0", "Z0"], CORNER, strict=True)) | {"ANGLE1": 120, "ROTAXIS1": 3}
    frame |= {"XMORIG": 0, "YMORIG": 0, "ZMORIG": 0}
    for xyz in (local, in_world(local, 120)):
        table = model[["density", "cu"]].assign(XC=xyz[:, 0], YC=xyz[:, 1], ZC=xyz[:, 2], **frame)
        blocks = load(table)
        assert blocks.attrs["bearing"] == 120
        assert_allclose(centroids(blocks), in_world(local, 120), rtol=0, atol=1e-5)
    with pytest.raises(InputError, match="tilted by 15°"):
        load(table.assign(ANGLE2=15, ROTAXIS2=1))


def test_where_larger_blocks_begin_is_announced_and_can_be_set(load, model, caplog):
    table = model.assign(dx=20, dy=20, dz=10)
    assert load(table, block_size=[40, 20, 10]).sizes["block"] == 12
    assert "deposit.grid.origin settles it" in caplog.text
    shifted = load(table, block_size=[40, 20, 10], grid={"origin": (CORNER - [20, 0, 0]).tolist()})
    assert shifted["x"].values[:3].tolist() == [641_000, 641_040, 641_080]


SIMULATED = np.random.default_rng(1).integers(0, 300, (12, 24)) / 100
GRID = {"origin": CORNER.tolist(), "shape": SHAPE}


def gslib(grid, **columns):
    rows = pd.DataFrame(columns).to_csv(sep=" ", index=False, header=False)
    return f"SGSIM Realizations\n{len(columns)} {grid}\n" + "\n".join([*columns, rows])


def long_form(model):
    return pd.concat([model.assign(cu=cu, realisation=n) for n, cu in enumerate(SIMULATED)])


STACKS = {
    "grid in the header": lambda m: (
        gslib("4 3 2 641010 8427010 -99 20 20 10 12", cu=SIMULATED.ravel()),
        {},
    ),
    "grid in the config": lambda m: (gslib("", cu=SIMULATED.ravel()), {"grid": GRID}),
    "shape in the header": lambda m: (
        gslib("4 3 2", cu=SIMULATED.ravel()),
        {"grid": {"origin": GRID["origin"]}},
    ),
    "coordinates": lambda m: (gslib("", **long_form(m).iloc[:, :-1].to_dict("list")), {}),
    "numbered rows": lambda m: (long_form(m).sort_values("cu").sort_values(["z", "y", "x"]), {}),
    "netcdf": lambda m: (
        bytes(
            m[["x", "y", "z"]]
            .to_xarray()
            .assign(cu=(("index", "realization"), SIMULATED.T))
            .to_netcdf(engine="h5netcdf")
        ),
        {},
    ),
    "columns": lambda m: (
        m.assign(cu_id2=9, **{f"cu_{n + 1}": SIMULATED[n] for n in range(11, -1, -1)}).rename(
            columns=lambda name: name.replace("cu", "ok") if name == "cu" else name
        ),
        {},
    ),
}


@pytest.mark.parametrize("pattern", ["cu", "cu_*"])
@pytest.mark.parametrize("stack", STACKS)
def test_realisations_come_in_their_order_however_they_are_held(load, model, stack, pattern):
    content, keys = STACKS[stack](model)
    grades = {"cu": {"unit": "%", "realisations": pattern}}
    blocks = load(content, 4, 7, grades=grades, density=2.5, **keys)
    assert_array_equal(blocks["cu_sim"], SIMULATED[:11])
    assert_allclose(blocks["cu"], SIMULATED[:4].mean(axis=0))
    assert_array_equal(centroids(blocks), model[["x", "y", "z"]])


def changed(table, row, **values):
    table = table.copy()
    table.loc[row, list(values)] = list(values.values())
    return table


def sized(model):
    return model.assign(dx=20, dy=20, dz=10)


REFUSALS = {
    r"line 26: the block repeats that of line 5; remove one.* \(also line 27\)": lambda m: (
        m.iloc[[*range(24), 3, 9]],
        {},
    ),
    "line 26: the block repeats that of line 2, and every block comes 2": lambda m: (
        pd.concat([m, m]),
        {},
    ),
    "stacked realisations, name their column as deposit.grades.cu.real": lambda m: (
        long_form(m),
        {},
    ),
    "line 25: most blocks are repeated, 12 times each, but this one comes 11": lambda m: (
        long_form(m)[:-1],
        {},
    ),
    "line 2: the centroid 641013, 8427010, -99 is off the grid": lambda m: (
        changed(m, 0, x=641_013),
        {},
    ),
    "line 26: the block overlaps that of line 2": lambda m: (
        pd.concat([sized(m), sized(m)[:1].assign(x=641_005, dx=10)]),
        {},
    ),
    "line 4: the centroid .* off the grid": lambda m: (changed(sized(m), 2, x=641_058, dx=10), {}),
    "line 2: the block measures 20 × 20 × 10, which is more": lambda m: (
        sized(m),
        {"block_size": [10, 10, 10]},
    ),
    "along x, centroids are 2 blocks": lambda m: (m, {"block_size": [10, 20, 10]}),
    r"about 1e\+11 blocks, and the limit is 2e\+08; check deposit.block_size": lambda m: (
        m,
        {"block_size": [0.006, 0.004, 0.01]},
    ),
    r"y from 8427010 \(line 2\) to 8427010000 \(line 4\)": lambda m: (
        changed(m, 2, y=8_427_010_000),
        {},
    ),
    r"line 3: cu is 101 %, .*\(also lines 9, 11\)": lambda m: (changed(m, [1, 7, 9], cu=101), {}),
    r"line 3: cu is 999, .* set deposit.missing to \[999\]": lambda m: (
        changed(m, 1, cu=999),
        {"grades": {"cu": {"unit": "g/t"}}},
    ),
    "has no value of cu in any block": lambda m: (m.assign(cu="without_value"), {}),
    "name it as deposit.columns.x$": lambda m: (gslib("2 1 1", **{"X of block": [5, 25]}), {}),
    "line 3: density is 2700; use t/m³": lambda m: (changed(m, 1, density=2700), {}),
    "line 3: the block has no tonnes or density": lambda m: (
        changed(m, 1, density=-99, cu=-99),
        {},
    ),
    "line 3: p_ore is 60; give a share": lambda m: (changed(m.assign(p_ore=0), 1, p_ore=60), {}),
    "no column SG2 .* correct deposit.columns.density": lambda m: (
        m,
        {"columns": {"density": "SG2"}},
    ),
    "25 rows, which is not a whole number of grids of 4 × 3 × 2": lambda m: (
        gslib("", cu=np.ones(25)),
        {"grid": GRID},
    ),
    "no column x .* deposit.grid for rows in GSLIB's order": lambda m: (gslib("", cu=[1, 2]), {}),
    "line 2: the blocks are 5 × 5 × 5": lambda m: (gslib("2 1 1 0 0 0 5 5 5 1", cu=[1, 2]), {}),
}


@pytest.mark.parametrize("message", REFUSALS, ids=range(len(REFUSALS)))
def test_a_faulty_model_is_refused_with_its_lines(load, model, message):
    content, keys = REFUSALS[message](model)
    with pytest.raises(InputError, match=message):
        load(content, **keys)


def test_the_keys_settle_what_is_ambiguous(load, model, caplog):
    table = changed(changed(model, 1, cu=999), 2, cu=-5)
    grades = {"cu": {"unit": "ppm"}}
    assert load(table, grades=grades, missing=[])["cu"].values[1:3].tolist() == [999, 0]
    assert "set deposit.negative_grades" in caplog.text
    blocks = load(table, grades=grades, missing=[999], negative_grades="below_detection")
    assert blocks["cu"].values[1:3].tolist() == [0, 2.5]


def test_air_is_known_by_name_or_by_having_nothing_on_top_of_the_rock(load, model, caplog):
    caplog.set_level(logging.INFO)
    table = changed(changed(model.assign(rock="GAB"), 22, rock="Air"), 23, density=-99, cu=-99)
    assert_array_equal(centroids(load(table)), model[["x", "y", "z"]][:22])
    assert "2 rows are air" in caplog.text
    assert load(table, density=2)["tonnes"].values[-1] == 8000


def test_a_block_with_a_grade_but_no_mass_is_announced(load, model, caplog):
    assert load(changed(model, 1, density=0)).sizes["block"] == 23
    assert "line 3: the block has a grade but no mass" in caplog.text
    assert load(changed(model, 1, density=0), density=2, missing=[0])["tonnes"][1] == 8000


def test_further_columns_go_by_the_most_tonnes_and_probabilities_by_the_mean(load):
    blocks = load(
        "x,y,z,dx,tonnes,cu,Lease,MINED,ore_probability\n2.5,10,5,5,1,0,A,1,1\n7.5,10,5,5,2,0,B,0,0\n"
        "15,10,5,10,2,0,A,1,0.5\n30,10,5,20,9,1,,-99,0.25\n",
        keep=["lease", "MINED"],
    )
    assert blocks["lease"].values.tolist() == ["A", ""]
    assert_array_equal(blocks["MINED"], [1, np.nan])
    assert blocks["ore_probability"].values.tolist() == [0.4, 0.25]


def test_a_further_column_of_fractions_is_averaged_where_it_is_known(load):
    rows = ["2.5,10,5,5,1,0,0.5", "7.5,10,5,5,3,0,0.9", "15,10,5,10,2,0,-99", "30,10,5,20,9,1,"]
    blocks = load("\n".join(["x,y,z,dx,tonnes,cu,recovery", *rows]), keep=["recovery"])
    assert_allclose(blocks["recovery"], [0.8, np.nan])


def test_a_damaged_model_is_refused_or_gives_sound_blocks(load, model):
    rng = np.random.default_rng(0)
    made = [LAYOUTS[name](model) for name in ("datamine", "leapfrog", "vulcan", "units in a row")]
    samples = [m if isinstance(m, str) else m.to_csv(index=False) for m in made]
    samples.append(
        gslib("4 3 2 641010 8427010 -99 20 20 10 1", sg=model["density"], cu=model["cu"])
    )
    loaded = 0
    for _ in range(150):
        content = bytearray(samples[rng.integers(len(samples))].encode())
        at = rng.integers(len(content))
        content[at : at + rng.integers(3)] = [rng.choice(list(b",\n -.e0189"))]
        try:
            blocks = load(bytes(content))
        except InputError:
            continue
        loaded += 1
        cells = (centroids(blocks) - centroids(blocks)[0]) / SIZE
        assert abs(cells - cells.round()).max() < 0.05
        assert len(np.unique(cells.round(), axis=0)) == len(cells)
        assert (blocks["tonnes"] > 0).all()
        assert 0 <= blocks["cu"].min() <= blocks["cu"].max() <= 100
    assert 0 < loaded < 150
