import io

import pandas as pd
import pyarrow as pa
import pytest

from pithedge_experiments.config.load import load_config
from pithedge_experiments.run import model_rows


@pytest.mark.parametrize("passes", [1, 3])
def test_realisations_set_aside_come_back_in_their_places(study, passes, monkeypatch):
    monkeypatch.setattr(model_rows, "BATCH", 500)
    deposit = load_config(study).deposit
    model = model_rows.block_file(deposit.blocks, deposit, whole=False)
    assert sum(cells is None for cells in model.file.table.data) == 7
    rows, plan = model_rows.ModelRows.of(model, passes), {"period": pa.array(range(90))}
    expected = pd.read_csv(deposit.blocks).assign(period=range(90))
    for read, written in ((pd.read_csv, rows.as_csv), (pd.read_parquet, rows.as_parquet)):
        table = read(io.BytesIO(b"".join(written(plan))))
        pd.testing.assert_frame_equal(table, expected, check_dtype=False)
