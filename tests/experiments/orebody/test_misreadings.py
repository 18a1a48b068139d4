"""What a file says against an assumption is used, or named with the key that settles it."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pithedge import InputError
from pithedge_experiments.config.load import load_orebody_config
from pithedge_experiments.orebody import build_orebody
from pithedge_experiments.orebody.sampling import sample_deposit
from pithedge_geostat import Axes, DataError, Structure, Variogram

FAULTS = Path(__file__).parents[2] / "faults"
XYZ = ["x", "y", "z"]


class Case:
    def __init__(self, name, folder):
        self.folder = shutil.copytree(FAULTS / name, folder / name)

    def edit(self, file, change):
        change(pd.read_csv(self.folder / file)).to_csv(self.folder / file, index=False)
        return self

    def rename(self, file, **names):
        return self.edit(file, lambda table: table.rename(columns=names))

    def config(self, *overrides):
        return load_orebody_config(self.folder / "study.yaml", overrides)

    def sampled(self, *overrides):
        config = self.config("deposit.margin=0", *overrides)
        return sample_deposit(config.deposit, config.geostat, 0)

    def blocks(self, *overrides):
        config = self.config(*overrides)
        return build_orebody(config.deposit, config.geostat, plan=0, test=0, seed=0).blocks


@pytest.fixture
def case(tmp_path):
    return lambda name: Case(name, tmp_path)


@pytest.fixture
def plain(case):
    """Sixteen vertical holes under flat ground at 300 m, with no survey."""
    return case("dip-in-assay-table").edit(
        "assay.csv", lambda t: t.drop(columns=["AZIMUTH", "DIP"])
    )


def last_of_first_hole(sampling):
    return sampling.samples.query("hole == 'K01'")[XYZ].to_numpy()[-1]


def test_directions_in_the_assay_table_are_followed(case):
    end = last_of_first_hole(case("dip-in-assay-table").sampled())
    assert end == pytest.approx([5036.96, 8000, 255.95], abs=0.01)


@pytest.mark.parametrize(
    "names",
    [("Collar_Azi", "HoleDip"), ("AZIMUTE", "MERGULHO"), ("Rumbo (deg)", "Inclinación (deg)")],
)
def test_directions_in_the_collars_are_followed_under_other_names(plain, names):
    plain.edit("collar.csv", lambda table: table.assign(**{names[0]: 90, names[1]: -50}))
    assert last_of_first_hole(plain.sampled()) == pytest.approx([5036.96, 8000, 255.95], abs=0.01)


def test_a_dip_that_cannot_be_read_for_certain_is_named(plain):
    plain.edit("collar.csv", lambda table: table.assign(AZ=90, Plan_Dip=-60, Survey_Dip=-50))
    with pytest.raises(InputError, match=r"Plan_Dip.*deposit.columns.dip"):
        plain.sampled()
    assert last_of_first_hole(plain.sampled("deposit.columns.dip=Survey_Dip"))[0] > 5036


def test_the_coordinates_of_assays_are_held_against_vertical_holes(plain):
    plain.edit("assay.csv", lambda table: table.assign(X=table["TO"], Y=0, Z=-table["TO"] / 2))
    with pytest.raises(InputError, match="from where hole K01 was taken to go"):
        plain.sampled()


def test_an_inclination_from_the_vertical_is_asked_about_and_then_followed(case):
    holes = case("inclination-from-vertical")
    with pytest.raises(InputError, match=r"of flat.*dip_from"):
        holes.sampled()
    sampling = holes.sampled("deposit.drillholes.dip_from=vertical")
    assert last_of_first_hole(sampling) == pytest.approx([5000.5, 8000.5, 242.5], abs=0.2)
    assert sampling.grid.shape[2] == 6


def test_a_blank_survey_row_is_left_out_and_its_hole_kept(case, caplog):
    assert case("survey-row-with-no-direction").sampled().samples["hole"].nunique() == 16
    assert "left out" in caplog.text


def test_unassayed_core_counts_down_to_the_end_of_every_hole(case):
    holes = case("unassayed-zero-misses-barren-core")
    found = holes.sampled().samples
    written_out = holes.sampled("deposit.drillholes.assay=assay_with_blank_rows.csv").samples
    assert (found["hole"].nunique(), found["length"].sum()) == (16, 1600)
    pd.testing.assert_frame_equal(found, written_out)


def test_a_deposit_with_barren_holes_is_modelled_at_about_its_diluted_grade(case):
    blocks = case("unassayed-zero-misses-barren-core").blocks("deposit.margin=0")
    assert blocks["cu"].mean() == pytest.approx(0.295, rel=0.15)


def test_underground_collars_are_not_the_ground(case, caplog):
    assert len(case("underground-collars-dig-a-crater").sampled().grid) == 1215
    assert "9 collars are underground" in caplog.text


def test_a_topography_must_cover_the_holes(case):
    holes = case("topography-somewhere-else")
    with pytest.raises(InputError, match=r"does not cover.*swapped"):
        holes.sampled()
    assert len(holes.sampled("deposit.topography=topo_right.csv").grid) == 288


@pytest.mark.parametrize("shift", [-40, 1000])
def test_a_topography_on_another_datum_is_refused_with_its_offset(case, shift):
    holes, right = case("topography-somewhere-else"), "deposit.topography=topo_right.csv"
    holes.edit("topo_right.csv", lambda table: table + np.array([0, 0, shift]))
    with pytest.raises(InputError, match=f"topography_offset to {-shift}"):
        holes.sampled(right)
    assert len(holes.sampled(right, f"deposit.topography_offset={-shift}").grid) == 288


def test_degrees_are_not_taken_for_metres(case):
    holes = case("collars-in-degrees")
    with pytest.raises(InputError, match="look like degrees"):
        holes.sampled()
    with pytest.raises(InputError, match="project them"):
        holes.rename("collar.csv", X="Longitude", Y="Latitude").sampled()


def test_feet_are_refused_under_metres_and_converted_on_request(case):
    holes = case("feet-columns")
    with pytest.raises(InputError, match=r"FROM_FT is in ft, but deposit.length_unit is m"):
        holes.sampled()
    samples = holes.sampled("deposit.units={FROM_FT: ft, TO_FT: ft}").samples
    feet = pd.read_csv(holes.folder / "assay.csv")["TO_FT"].max()
    assert samples["to"].max() == pytest.approx(0.3048 * feet)


@pytest.mark.parametrize(
    "stating",
    [
        lambda t: pd.concat([pd.DataFrame([["", "m", "m", "ppm"]], columns=t.columns), t]),
        lambda t: t.rename(columns={"CU": "Cu (ppm)"}),
        lambda t: t.assign(CU_UNITS="ppm"),
    ],
)
def test_a_grade_in_another_unit_than_the_configs_is_refused(plain, stating):
    with pytest.raises(InputError, match=r"is in ppm, but deposit.grades.cu.unit is %"):
        plain.edit("assay.csv", stating).sampled()


def test_a_grade_is_converted_on_request(plain):
    percent = plain.sampled().samples["cu"]
    plain.edit("assay.csv", lambda table: table.assign(CU=table["CU"] * 1e4))
    assert plain.sampled("deposit.units={CU: ppm}").samples["cu"].tolist() == percent.tolist()


def test_tons_a_cubic_foot_are_refused_and_converted_on_request(case, caplog):
    model = case("density-in-tons-per-cubic-foot")
    with pytest.raises(InputError, match=r"DENSITY is 0.08; use t/m³"):
        model.blocks()
    blocks = model.blocks("deposit.units={DENSITY: st/ft3}")
    assert blocks["tonnes"].sum() == pytest.approx(480_000 * 0.90718474)
    assert "BLOCK_TONS sums to 480,000" in caplog.text


def test_the_least_float_is_no_grade(case, caplog):
    samples = case("tiny-float-null").sampled().samples
    assert samples["cu"].mean() == pytest.approx(0.674, abs=1e-3)
    assert "64 of" in caplog.text


@pytest.mark.parametrize(
    "names",
    [
        ("East (X)", "North (Y)", "Elevation (Z)"),
        ("MGA94_51_Easting", "MGA94_51_Northing", "AHD_RL"),
        ("ESTE_X", "NORTE_Y", "COTA_Z"),
    ],
)
def test_coordinates_are_known_by_their_usual_names(case, names):
    points = case("axis-letter-in-brackets")
    given = ("East (X)", "North (Y)", "Elevation (Z)")
    assert (
        len(points.rename("samples.csv", **dict(zip(given, names, strict=True))).sampled().samples)
        == 192
    )


def test_portuguese_intervals_are_known(plain):
    plain.rename("assay.csv", HOLEID="FURO", FROM="DE", TO="ATÉ").rename("collar.csv", HOLEID="DDH")
    assert len(plain.sampled().samples) == 192


def test_repeated_cells_may_be_sub_blocks(case):
    with pytest.raises(InputError, match="sub-blocks"):
        case("sub-block-index-called-realisations").blocks()


def test_a_smooth_variogram_that_the_samples_contradict_needs_a_nugget(case):
    holes = case("gaussian-variogram-overshoots")
    with pytest.raises(InputError, match=r"variograms.cu.*nugget"):
        holes.blocks()
    assert holes.blocks("geostat.variograms.cu.nugget=0.05")["cu"].max() < 1.98


def test_ignored_rock_codes_leave_their_core_out(plain):
    plain.edit("assay.csv", lambda t: t.assign(ROCK=np.where(t["FROM"] == 10, "Loss", "GAB")))
    samples = plain.sampled("deposit.ignore_rocks=[LOSS]", "deposit.drillholes.unassayed=0").samples
    assert len(samples) == 192 - 16
    assert not samples["from"].eq(10).any()


ANGLED = pytest.approx([5036.96, 8000, 255.95], abs=0.01)  # 57.5 m at 50° towards the east


def with_survey(holes, change=lambda table: table, **angles):
    names = pd.read_csv(holes.folder / "collar.csv")["HOLEID"]
    rows = [pd.DataFrame({"HOLEID": names, "DEPTH": depth, **angles}) for depth in (0, 30, 60)]
    change(pd.concat(rows)).to_csv(holes.folder / "survey.csv", index=False)
    return "deposit.drillholes.survey=survey.csv"


@pytest.mark.parametrize("names", [("COLLARAZ", "COLLARDIP"), ("Direção", "Inclinação")])
def test_joined_and_loose_names_of_directions_are_followed(plain, names):
    plain.edit("collar.csv", lambda table: table.assign(**{names[0]: 90, names[1]: -50}))
    assert last_of_first_hole(plain.sampled()) == ANGLED


@pytest.mark.parametrize(
    ("file", "columns", "words"),
    [
        ("collar.csv", {"Heading": 90, "Tilt": -50}, "Tilt looks like the holes' dip"),
        ("collar.csv", {"X_END": lambda t: t["EAST"] + 40}, "X_END is 40 from the collar"),
        ("collar.csv", {"DEPTH_UNITS": "ft"}, "says ft, but FROM in assay.csv"),
        ("assay.csv", {"LENGTH_FT": 5}, "says ft, but FROM in assay.csv"),
        ("collar.csv", {"RL": lambda t: t["RL"].mask(t.index == 5, 0)}, "K06 lacks a coordinate"),
    ],
)
def test_a_column_that_contradicts_the_holes_is_refused(plain, file, columns, words):
    with pytest.raises((InputError, DataError), match=words):
        plain.edit(file, lambda table: table.assign(**columns)).sampled()


def test_an_inclination_is_known_to_be_from_the_vertical_by_the_rest_of_the_data(plain):
    survey = with_survey(plain, AZIMUTH=90, INCL=[50, 0, 60, 55] * 4)
    with pytest.raises(InputError, match="25% of the holes are level"):
        plain.sampled(survey)
    with_survey(plain, lambda t: t.assign(TVD=t["DEPTH"] / 2), AZIMUTH=90, INCL=60)
    with pytest.raises(InputError, match="true vertical depths"):
        plain.sampled(survey)
    with_survey(plain, lambda table: table[table["HOLEID"] != "K01"], AZIMUTH=90, INCL=60)
    plain.edit("collar.csv", lambda table: table.assign(AZIMUTH=90, DIP=-30))
    with pytest.raises(InputError, match="90° less the dips of the other tables"):
        plain.sampled(survey)
    samples = plain.sampled(survey, "deposit.drillholes.dip_from=vertical").samples
    assert samples.groupby("hole")["z"].min().to_numpy() == pytest.approx(300 - 57.5 / 2)


@pytest.mark.parametrize("row", [{"AZIMUTH": 0, "DIP": 0}, {"AZIMUTH": 999}, {"DEPTH": np.nan}])
def test_a_placeholder_station_does_not_bend_its_hole(plain, caplog, row):
    def spoilt(table):
        return table.assign(**{k: table[k].mask(table["DEPTH"] == 30, v) for k, v in row.items()})

    assert (
        last_of_first_hole(plain.sampled(with_survey(plain, spoilt, AZIMUTH=90, DIP=-50))) == ANGLED
    )
    assert "left out" in caplog.text


def test_what_is_assumed_against_the_collars_is_named(plain, caplog):
    plain.edit("collar.csv", lambda t: t.assign(AZ_MAG=90, DIP=-50, GRID=["MGA94", "AMG84"] * 8))
    assay = plain.folder / "assay.csv"
    assay.write_text("# Depths in feet\n" + assay.read_text())
    plain.sampled(with_survey(plain, AZIMUTH=0, DIP=-90), "deposit.drillholes.unassayed=0")
    for words in (
        "survey contradicts",
        "AMG84 and MGA94",
        "no declination",
        "hole_length",
        "of ft",
    ):
        assert words in caplog.text


def test_a_planned_hole_is_not_barren_and_a_drilled_one_is_to_its_end(plain):
    def with_planned(table):
        planned = table.assign(HOLEID=table["HOLEID"] + "P", EAST=table["EAST"] + 20)
        both = pd.concat([table.assign(STATUS="Done"), planned.assign(STATUS="Planned")])
        return both.assign(Depth_Drilled=100)

    samples = (
        plain.edit("collar.csv", with_planned).sampled("deposit.drillholes.unassayed=0").samples
    )
    assert (samples["hole"].nunique(), samples["length"].sum()) == (16, 1600)


@pytest.mark.parametrize("code", [-9999, -32768, 0, -3.4e38])
def test_a_rasters_no_data_digs_no_shaft(case, code):
    holes = case("topography-somewhere-else")
    holes.edit("topo_right.csv", lambda t: t.assign(Z=t["Z"].mask(t.index % 9 == 4, code)))
    assert len(holes.sampled("deposit.topography=topo_right.csv").grid) == 288


def test_a_block_models_unused_columns_are_named(case, caplog):
    columns = {"TF": 12.5, "ORE_PCT": range(48), "STATUS": ["Mined", "In situ"] * 24}
    model = case("density-in-tons-per-cubic-foot")
    model.edit("blocks.csv", lambda table: table[["X", "Y", "Z", "AU"]].assign(**columns))
    model.blocks("deposit.density=2.7")
    assert all(name in caplog.text for name in columns)
    with pytest.raises(InputError, match="tonnage factor"):
        model.blocks("deposit.density=12.5")


def test_a_variogram_with_computed_angles_has_only_plain_numbers():
    model = Variogram([Structure("spherical", 1, (9, 9, 9))], axes=Axes(*np.array([30.0, 10, 0])))
    assert [type(model.to_dict()[angle]) for angle in ("azimuth", "dip", "rake")] == [float] * 3
