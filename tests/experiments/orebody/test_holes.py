"""Drillholes and points, in the layouts of those who keep them."""

import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pithedge import InputError
from pithedge_experiments.config.load import load_orebody_config
from pithedge_experiments.orebody.sampling import sample_deposit

HOLES = ["007", "DH 2", "31", "B-4"]
COLLAR = pd.DataFrame({"hole": HOLES, "x": [-99, 0.5, -99, 0.5], "y": [10, 10, 100, 100], "z": 200})
SURVEY = pd.DataFrame({"hole": HOLES, "depth": 0, "azimuth": 90, "dip": 30})
ASSAY = pd.DataFrame({"hole": np.repeat(HOLES, 4), "from": [0, 10, 20, 30] * 4})
ASSAY = ASSAY.assign(to=ASSAY["from"] + 10, cu=np.arange(1, 17) / 8)
# Each hole goes east, and falls by half its length.
POINTS = COLLAR.loc[np.repeat(range(4), 4), list("xyz")].reset_index(drop=True)
POINTS = (POINTS + np.outer(ASSAY["from"] + 5, [0.75**0.5, 0, -0.5])).assign(cu=ASSAY["cu"])

VENDORS = {
    "datamine": ("BHID XCOLLAR YCOLLAR ZCOLLAR", "BHID AT BRG DIP", "BHID FROM TO CU", 1),
    "vulcan": ("HOLEID EAST NORTH ELEV", "HOLEID DEPTH BEARIN INCLIN", "HOLEID FROM TO CU", -1),
    "leapfrog": ("holeid x y z", "holeid depth azimuth dip", "holeid from to Cu_pct", 1),
    "surpac": ("hole_id x y z", "hole_id depth azimuth dip", "hole_id depth_from depth_to cu", -1),
    "micromine": ("HOLE EAST NORTH RL", "HOLE SDEPTH AZIMUTH DIP", "HOLE FROM TO CU(%)", -1),
}


@pytest.fixture
def sample(tmp_path):
    def sample(realisations=0, **deposit):
        usual = {"block_size": [20, 20, 20], "density": 2.5, "grades": {"cu": {"unit": "%"}}}
        (tmp_path / "study.yaml").write_text(json.dumps({"deposit": usual | deposit}))
        config = load_orebody_config(tmp_path / "study.yaml")
        samples = sample_deposit(config.deposit, config.geostat, 0, realisations).samples
        return samples.sort_values("cu")[["x", "y", "z", "cu"]]

    return sample


@pytest.fixture
def saved(tmp_path):
    def saved(collar=COLLAR, survey=SURVEY, assay=ASSAY, **options):
        tables = {"collar": collar, "survey": survey, "assay": assay}
        for role, table in tables.items():
            table.to_csv(tmp_path / f"{role}.csv", index=False, **options)
        return {role: f"{role}.csv" for role in tables}

    return saved


@pytest.mark.parametrize("vendor", VENDORS)
def test_each_vendors_tables_put_the_samples_in_the_same_places(sample, saved, vendor):
    *names, sign = VENDORS[vendor]
    tables = (COLLAR, SURVEY.assign(dip=30 * sign), ASSAY)
    named = [
        t.set_axis(n.split(), axis=1).iloc[:, ::-1] for t, n in zip(tables, names, strict=True)
    ]
    assert_allclose(sample(drillholes=saved(*named, sep=";", decimal=",")), POINTS)


def test_one_workbook_may_hold_every_table(sample, tmp_path):
    sheets = {"Notes": pd.DataFrame({"by": ["lab"]}), "A": ASSAY, "B": COLLAR, "C": SURVEY}
    with pd.ExcelWriter(tmp_path / "holes.xlsx") as book:
        for name, table in (sheets | {"Old": ASSAY.assign(cu=ASSAY["cu"] * 2)}).items():
            table.to_excel(book, sheet_name=name, index=False, startrow=2, startcol=1)
    files = dict.fromkeys(["collar", "survey", "assay"], "holes.xlsx")
    with pytest.raises(InputError, match=r"could be meant \(A, Old\).* deposit.sheets.assay"):
        sample(drillholes=files)
    assert_allclose(sample(drillholes=files, sheets={"assay": "a"}), POINTS)


def test_a_cell_shown_as_a_percentage_is_read_as_it_is_shown(sample, tmp_path):
    book = openpyxl.Workbook()
    for row in [list(POINTS), *POINTS.assign(cu=POINTS["cu"] / 100).to_numpy().tolist()]:
        book.active.append(row)
    for cell in book.active["D"]:
        cell.number_format = "0.00%"
    book.save(tmp_path / "points.xlsx")
    assert_allclose(sample(samples="points.xlsx"), POINTS)


def test_a_surpac_string_file_gives_north_before_east(sample, tmp_path):
    rows = [f"1, {y}, {x}, {z}, {cu}" for x, y, z, cu in POINTS.to_numpy()]
    lines = ["comps,01-Jan-24,,", "0" + ", 0.000" * 6, *rows[:4], "0, 0.0, 0.0, 0.0,", *rows[4:]]
    (tmp_path / "a.str").write_text("\n".join([*lines, "0, 0.000, 0.000, 0.000, END\n"]))
    assert_allclose(sample(samples="a.str", grades={"cu": {"unit": "%", "column": "d1"}}), POINTS)


def test_codes_and_detection_limits_in_assays_are_counted(sample, saved, caplog):
    cu = ["-99", "NS", "<0.02", "-0.01", "1E31", "0.5", "#REF!", "2", *range(3, 11)]
    samples = sample(drillholes=saved(assay=ASSAY.assign(cu=cu)))
    assert_allclose(samples["cu"], [0, 0.01, 0.5, *range(2, 11)], atol=1e-12)
    assert "assay.csv: 4 of 16 values of cu are missing" in caplog.text
    assert "1 of 16 values of cu are below detection, and were read as half" in caplog.text


def test_a_code_page_is_announced_and_can_be_named(sample, saved, caplog):
    files = saved(assay=ASSAY.rename(columns={"cu": "Медь"}), encoding="cp1251")
    grades = {"cu": {"unit": "%", "column": "медь"}}
    with pytest.raises(InputError, match="no column медь"):
        sample(drillholes=files, grades=grades)
    assert "set deposit.encoding" in caplog.text
    assert_allclose(sample(drillholes=files, grades=grades, encoding="cp1251"), POINTS)


def test_an_assay_above_100_per_cent_is_refused_with_its_line(sample, saved):
    with pytest.raises(InputError, match=r"assay.csv line 9: cu is 112 %"):
        sample(drillholes=saved(assay=ASSAY.assign(cu=np.arange(1, 17) * 14)))


# The holes span 99.5 + 40 cos 30° by 90 by 20.
@pytest.mark.parametrize(
    ("size", "realisations", "message"),
    [
        ([0.01, 0.01, 0.01], 0, r"about 2.4e\+11 blocks, and the limit is 5e\+07"),
        ([0.2, 0.2, 0.2], 1000, r"about 3e\+10 values, or 121 GB"),
    ],
)
def test_a_task_beyond_the_limits_is_refused_with_its_size(
    sample, saved, size, realisations, message
):
    with pytest.raises(InputError, match=message):
        sample(realisations, drillholes=saved(), block_size=size)
