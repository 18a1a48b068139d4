"""Seeded properties of the parsers: whatever the bytes, the right values or an InputError."""

import csv
import gzip
from contextlib import suppress
from io import BytesIO, StringIO

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_array_equal, assert_equal

from pithedge import InputError, read_minelib, read_solution, write_minelib
from pithedge.io.table import read_table
from small_instances import random_instance

NAMES = ["007", "B1-2", "a b", "x,y", "p;q", "é", "1e3", "#4", 'a "b"', "t", "=A1"]
CODES = ["", "-99", "-999", "1e30", "-1e30", "1E31", "NS", "-", "#N/A", "#DIV/0!", "outside"]
TITLES = ["Assays", "North pit, 2024", "# a; b", "Résumé (final)", "sep=;", "Rev 3"]
STRAY = list(b'",;\t\n #<%:-.e09\0\xff')


def pick(rng, options):
    return options[rng.integers(len(options))]


def random_table(rng):
    """Rows of cells as a person might write them, and the values that they stand for."""
    count = rng.integers(1, 30)
    x = (rng.normal(size=count) * 10.0 ** rng.integers(0, 7)).round(pick(rng, [0, 1, 2, 4]))
    x[rng.random(count) < 0.1] = -99
    cu = rng.lognormal(size=count).round(pick(rng, [1, 2, 5]))
    columns = {
        "hole": list(rng.choice(NAMES, count)),
        "x": list(map(str, x)),
        "cu": list(map(str, cu)),
    }
    for row in np.flatnonzero(rng.random(count) < 0.3):
        columns["cu"][row], cu[row] = pick(rng, [(pick(rng, CODES), np.nan), ("<0.02", 0.01)])
    return columns, x, cu


def as_text(rng, columns):
    separator = pick(rng, ",;\t|")
    if rng.random() < 0.4:
        columns = columns | {c: [v.replace(".", ",") for v in columns[c]] for c in ("x", "cu")}
    out, quoting = StringIO(), pick(rng, [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    end = pick(rng, ["\n", "\r\n", "\r"])
    csv.writer(out, delimiter=separator, quoting=quoting, lineterminator=end).writerows(
        dressed(rng, columns, padded=rng.random() < 0.5)
    )
    return out.getvalue().encode(pick(rng, ["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


def as_excel(rng, columns):
    book, out = openpyxl.Workbook(), BytesIO()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Table")
    columns = columns | {"x": list(map(float, columns["x"]))}
    for row in dressed(rng, columns, padded=False):
        sheet.append(row)
    for cell in (cell for row in sheet for cell in row if cell.data_type == "f"):
        cell.data_type = "s"
    book.save(out)
    return out.getvalue()


def dressed(rng, columns, padded):
    """In any order and case, among titles, empty rows and empty columns."""
    cased = pick(rng, [str.lower, str.upper, str.title])
    cells = [[cased(name), *values] for name, values in columns.items()]
    cells += [[""] * len(cells[0])] * pick(rng, [0, 0, 1, 2])
    rows = [list(row) for row in zip(*(cells[c] for c in rng.permutation(len(cells))), strict=True)]
    padding = [""] * (len(cells) - 1) * padded
    rows = [[pick(rng, TITLES), *padding] for _ in range(pick(rng, [0, 0, 1, 2]))] + rows
    for _ in range(rng.integers(3)):
        rows.insert(rng.integers(len(rows) + 1), ["", *padding] * padded)
    return rows


def as_parquet(rng, columns):
    return pd.DataFrame(columns).astype({"x": float}).to_parquet()


def as_netcdf(rng, columns):
    dataset = pd.DataFrame(columns, dtype=object).astype({"x": float}).to_xarray()
    return bytes(dataset.to_netcdf(engine=pick(rng, ["scipy", "h5netcdf"])))


def damaged(rng, content):
    content = bytearray(content)
    for at in rng.integers(len(content), size=rng.integers(1, 4)):
        content[at : at + rng.integers(3)] = [pick(rng, STRAY)] * rng.integers(2)
    return bytes(content[: rng.integers(len(content) + 1)] if rng.random() < 0.1 else content)


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "table").write_bytes(content)
        return read_table(tmp_path / "table", needs=[["x"]])

    return read


@pytest.mark.parametrize(
    ("write", "trials"), [(as_text, 400), (as_excel, 25), (as_parquet, 10), (as_netcdf, 10)]
)
def test_a_table_reads_as_what_was_meant_however_it_is_saved(read, write, trials):
    for seed in range(trials):
        rng = np.random.default_rng(seed)
        columns, x, cu = random_table(rng)
        content = write(rng, columns)
        table = read(gzip.compress(content) if rng.random() < 0.2 else content)
        assert table.text("hole").tolist() == columns["hole"], seed
        assert_array_equal(table.numbers("x"), x, f"seed {seed}")
        assert_array_equal(table.grades("cu"), cu, f"seed {seed}")


@pytest.mark.parametrize(("write", "trials"), [(as_text, 150), (as_parquet, 5), (as_netcdf, 5)])
def test_neither_the_size_of_a_piece_nor_a_column_left_on_disk_changes_a_reading(
    tmp_path, monkeypatch, write, trials
):
    def reading(**options):
        try:
            table = read_table(tmp_path / "table", needs=[["x"]], **options)
            odd = table.take(np.arange(1, len(table), 2))
            return table.lines, table.columns, odd.text("hole"), table.grades("cu")
        except InputError as error:
            return str(error)

    for seed in range(trials):
        rng = np.random.default_rng(seed)
        content = write(rng, random_table(rng)[0])
        content = damaged(rng, content) if write is as_text and seed % 2 else content
        (tmp_path / "table").write_bytes(content if seed % 3 else gzip.compress(content))
        whole = reading()
        with monkeypatch.context() as patch:
            patch.setattr("pithedge.io.text._PIECE", 400)
            patch.setattr("pithedge.io.rows._BATCH", 10)
            assert_equal(reading(unwanted=lambda heading: heading.columns), whole, f"seed {seed}")


@pytest.mark.parametrize("seed", range(10))
def test_numbers_of_any_size_are_read_to_the_last_digit(read, seed):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.normal(size=(30, 5)) * 10.0 ** rng.integers(-12, 15, 5)).add_prefix(
        "v"
    )
    text = frame.to_csv(index=False, sep=pick(rng, ",;\t "), decimal=pick(rng, ".,"))
    table = read(text.encode())
    assert_array_equal([table.numbers(name) for name in frame], frame.T)


@pytest.mark.parametrize(
    ("write", "trials"), [(as_text, 800), (as_excel, 25), (as_parquet, 40), (as_netcdf, 20)]
)
def test_a_damaged_table_is_refused_or_holds_no_code_as_a_number(read, write, trials):
    refused = 0
    for seed in range(trials):
        rng = np.random.default_rng(seed)
        try:
            table = read(damaged(rng, write(rng, random_table(rng)[0])))
            assert (abs(table.numbers("x")) < 1e20).all(), seed
            cu = np.nan_to_num(table.grades("cu"))
            assert 0 <= cu.min(initial=0) <= cu.max(initial=0) < 1e20, seed
        except InputError:
            refused += 1
    assert refused


@pytest.mark.parametrize("separator", [",", ";", "\t", " "], ids=repr)
def test_damage_to_one_row_changes_no_other_and_hides_none(read, separator):
    values = np.random.default_rng(0).uniform(-500, 500, (12, 3)).round(2)
    lines = pd.DataFrame(values, columns=list("xyz")).to_csv(index=False, sep=separator)
    accepted = 0
    for seed in range(200):
        rng, rows = np.random.default_rng(seed), lines.encode().split(b"\n")
        row = rng.integers(12)
        rows[row + 1] = damaged(rng, rows[row + 1])
        with suppress(InputError):
            table = read(b"\n".join(rows))
            found = np.column_stack([table.numbers(axis) for axis in "xyz"])
            accepted += 1
            if rows[row + 1].lstrip()[:1] != b"#" and rows[row + 1].strip(b' \t\n,;"'):
                cells = (
                    rows[row + 1]
                    .decode()
                    .strip()
                    .replace('"', "")
                    .split(separator.strip(" ") or None)
                )
                meant = [float(c.replace(",", ".").replace(" ", "")) for c in cells if c.strip()]
                assert found[row].tolist() == meant, seed
                found = np.delete(found, row, axis=0)
            assert_array_equal(found, np.delete(values, row, axis=0), f"seed {seed}")
    assert accepted > 10


def sections(path):
    """The lines of numbers under each key, read the slow and obvious way."""
    found, key = {}, None
    for line in path.read_text(errors="replace").split("\n"):
        if ":" in line and not line.lstrip().startswith("%"):
            key, line = line.split(":", 1)
            key = key.strip().replace(" ", "_").upper()
        if line.strip() not in ("", "EOF") and not line.lstrip().startswith("%"):
            found.setdefault(key, []).append(line.split())
    return found


@pytest.mark.parametrize("suffix", ["pcpsp", "prec"])
def test_a_damaged_minelib_file_is_refused_or_read_as_it_is_written(tmp_path, suffix):
    model, path = tmp_path / "a.pcpsp", tmp_path / f"a.{suffix}"
    write_minelib(random_instance(1, destinations=2, side=("blend",)), model)
    whole, accepted = path.read_bytes(), 0
    for seed in range(400):
        path.write_bytes(damaged(np.random.default_rng(seed), whole))
        with suppress(InputError):
            instance, written = read_minelib(model), sections(model)
            accepted += 1
            profit = np.array(written["OBJECTIVE_FUNCTION"], float)
            profit[profit <= -1e18] = -np.inf
            assert_array_equal(instance.profit[profit[:, 0].astype(int)], profit[:, 1:])
            used = np.array(written["RESOURCE_CONSTRAINT_COEFFICIENTS"], float)
            assert_array_equal(instance.usage[tuple(used[:, :3].astype(int).T)], used[:, 3])
            assert np.count_nonzero(instance.usage) == np.count_nonzero(used[:, 3])
            lines = [list(map(float, line)) for line in sections(tmp_path / "a.prec")[None]]
            arcs = {(line[0], above) for line in lines for above in line[2:]}
            assert set(zip(*instance.precedence.arcs(), strict=True)) == arcs
    assert 5 < accepted < 400


def test_a_damaged_solution_is_refused_or_read_as_it_is_written(tmp_path):
    instance, path = random_instance(1, destinations=2), tmp_path / "a.sol"
    whole, accepted = b"0 0 0 1\n1 1 1 0.25\n1 0 1 0.75\n3 1 0 1.0\n", 0
    for seed in range(400):
        path.write_bytes(damaged(np.random.default_rng(seed), whole))
        with suppress(InputError):
            schedule = read_solution(path, instance)
            accepted += 1
            lines = np.array(sections(path).get(None, []), float).reshape(-1, 4)
            lines = lines[lines[:, 3] != 0]
            block, destination, period = lines[:, :3].astype(int).T
            assert_array_equal(schedule.mined, np.unique(block))
            assert_array_equal(schedule.period[block], period + 1)
            assert_array_equal(schedule.shares[0, block, destination], lines[:, 3])
    assert 5 < accepted < 400
