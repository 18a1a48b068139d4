import gzip

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from pithedge.errors import InputError
from pithedge.io.table import read_table

CLEAN = "hole,x,cu\n007,-99,0.25\n1e3,1200.5,\n#4,3,1.5\n"
SEMICOLONS = CLEAN.replace(",", ";")
LAYOUTS = {
    "clean": CLEAN.encode(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "crlf": CLEAN.replace("\n", "\r\n").encode(),
    "cr": CLEAN.replace("\n", "\r").encode(),
    "tabs": CLEAN.replace(",", "\t").encode(),
    "semicolons": SEMICOLONS.encode(),
    "decimal commas": SEMICOLONS.replace(".", ",").encode(),
    "padding": CLEAN.replace(",", " , ").encode(),
    "quotes": b'"hole","x","cu"\n"007","-99","0,25"\n"1e3","1200,5",""\n"#4","3","1,5"\n',
    "title": ("Modèle 3;;\n;;\n" + SEMICOLONS).encode("cp1252"),
    "title with commas": ("Assays, north pit, final, checked\n" + CLEAN).encode(),
    "comments": ("# by, me\n" + CLEAN + "# the end\n").encode(),
    "empty rows and columns": CLEAN.replace("\n", ",,\n,,,,\n").encode(),
    "spaces": b"hole  x cu\n 007 -99 .25\n1e3 1200.5 NA\n#4 3 1.5",
    "commented header": b"# hole x cu\n007 -99 .25\n1e3 1200.5 NA\n#4 3 1.5",
    "gslib": b"A, title\n3\nhole\nx\ncu\n007 -99 .25\n1e3 1200.5 1E31\n#4 3 1.5\n",
}


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "assay.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path)

    return read


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_values(read, layout):
    table = read(LAYOUTS[layout])
    assert table.text("hole").tolist() == ["007", "1e3", "#4"]
    assert table.numbers("x").tolist() == [-99, 1200.5, 3]
    assert_array_equal(table.grades("cu"), [0.25, np.nan, 1.5])


def test_columns_are_found_by_the_earliest_alias_in_any_case(read):
    table = read("X,Hole_ID,East\n1,a,2\n")
    assert table.find("bhid", "holeid") == "Hole_ID"
    assert table.find("east", "x") == "East"
    assert table.find("z") is None
    with pytest.raises(InputError, match=r"assay.csv has no column z .*X, Hole_ID, East.*map it"):
        table.require("z", remedy="map it")


def test_a_repeated_column_is_refused_only_when_it_is_used(read):
    table = read("x,cu,cu\n1,2,3\n")
    assert table.numbers("x").tolist() == [1]
    with pytest.raises(InputError, match="2 columns named cu"):
        table.grades("cu")


def test_lines_count_titles_blanks_and_cells_that_span_lines(read):
    table = read('title\n\nx,y,note\n1,2,"two\nlines"\n\n3,4,\n')
    assert table.lines.tolist() == [4, 7]
    assert table.place(1) == "assay.csv line 7"


def test_codes_never_enter_a_grade_and_are_counted(read, caplog):
    codes = ["", "-99", "-999.0", "1E31", "-1e30", "NS", "-", "n/a", "#DIV/0!", "#N/A"]
    table = read("x,cu\n" + "".join(f"1,{c}\n" for c in [*codes, "<0.02", "-0.01", "0", "4"]))
    assert_array_equal(table.grades("cu"), [np.nan] * 10 + [0.01, 0, 0, 4])
    assert "10 of 14 values of cu are missing" in caplog.text
    assert "1 of 14 values of cu are below detection" in caplog.text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x,y\n1,2\n1O,2\n", "line 3: x '1O' is not a number"),
        ("x,y\n1_0,2\n", "line 2: x '1_0' is not a number"),
        ("x,y\n1,2\ninf,2\n", "line 3: x 'inf' is not a number"),
        ("x,y\n1,2\n,2\n", "line 3: x is missing"),
        ("x,y\n1e31,2\n", "line 2: x '1e31' is missing"),
        ('x,y\n"1,234",2\n', "line 2: x '1,234' may hold a thousands separator"),
        ("x;y\n1.234;2,5\n", "line 2: x '1.234' may hold a thousands"),
        ("x,y\n1,2\n1,5,2\n3,4\n", "line 3: 3 values under 2"),
        ("x,y,z\n1,2,3\n4,5,6\n7,8", "line 4: 2 values under 3"),
        ('x,y\n1,"a\n2,b\n3,c"\n4,d\n', 'line 2: a " is not closed'),
        ("1,2\n3,4\n", "line 1: there is no header"),
        ("\n\n", "is empty"),
        (b"PK\x03\x04sheet", "cannot be read as Excel"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "damaged gzip"),
    ],
)
def test_what_cannot_be_read_for_certain_is_refused_with_its_place(read, content, message):
    with pytest.raises(InputError, match=f"assay.csv.*{message}"):
        read(content).numbers("x")


def test_a_fraction_is_not_a_whole_number(read):
    table = read("a,b\n1.0,2.5\n")
    assert table.whole_numbers("a").tolist() == [1]
    with pytest.raises(InputError, match=r"line 2: b '2.5' is not a whole number"):
        table.whole_numbers("b")


def test_babbitt_assays_read_as_pandas_reads_them(data):
    path = data / "babbitt" / "assay.csv"
    table, frame = read_table(path), pd.read_csv(path, dtype=str)
    assert table.text("BHID").tolist() == frame["BHID"].tolist()
    assert_array_equal(table.grades("CU"), frame["CU"].astype(float))
