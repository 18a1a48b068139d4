import json
import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from pithedge import Limit
from pithedge.storage import digest, restore, store


def round_trip(value, folder):
    store(value, folder / "stage.zip")
    return restore(folder / "stage.zip")


def test_tables_datasets_and_records_come_back_as_they_were(tmp_path):
    table = pd.DataFrame({"a": [1.5, np.nan], "b": ["x", None], 3: [1, 2], "d": [True, False]})
    blocks = xr.Dataset(
        {"cu": ("block", np.float32([1, 2]), {"unit": "%"}), "rock": ("block", ["a", "bc"])},
        coords={"x": ("block", [5.0, 15.0])},
        attrs={"block_size": [10, 10, 10]},
    )
    plain = [Limit(max=1.0), {(1, "a"): b"\0"}, np.int8(3), float("inf")]
    found_table, found_blocks, found_plain = round_trip((table, blocks, plain), tmp_path)
    pd.testing.assert_frame_equal(found_table, table)
    xr.testing.assert_identical(found_blocks, blocks)
    assert repr(found_plain) == repr(plain)


def test_a_cached_file_can_build_none_but_our_own_records(tmp_path):
    fields = ["dict", ["tuple", "a", 1]]
    with zipfile.ZipFile(tmp_path / "stage.zip", "w") as archive:
        archive.writestr("index.json", json.dumps(["record", "builtins:dict", fields]))
    assert restore(tmp_path / "stage.zip") is None


def test_what_would_need_a_pickle_is_refused(tmp_path):
    with pytest.raises(TypeError, match="cannot be cached"):
        store(np.array([print]), tmp_path / "stage.zip")


def test_values_that_differ_only_in_shape_type_or_order_have_different_hashes():
    zeros = np.zeros(4)
    values = [zeros, zeros.reshape(2, 2), zeros.view(int), [0.0] * 4, 1, "1", [1], [[1]], None]
    values += [{"mill": 1, "leach": 2}, {"leach": 2, "mill": 1}]
    assert len(set(map(digest, values))) == len(values)
    assert digest(np.arange(6)[::2]) == digest(np.array([0, 2, 4]))
