"""Stored run folders: moving them to another root, and listing what they hold."""

import json
import re
from pathlib import Path

import openpyxl
import pandas as pd
import xarray as xr

from pithedge_experiments.cli import main

RELEASES = sorted(file.parent for file in Path(__file__).parent.glob("*/names.json"))
# Where every stored folder says that it was made.
MADE_UP_ROOT = "/srv/planning"


def pithedge(*arguments):
    """The exit status of a command."""
    try:
        main([str(argument) for argument in arguments])
    except SystemExit as exit:
        return exit.code


def relocate(folder, old_root, new_root):
    """Change the start of each absolute path, and nothing else."""
    for file in [*folder.rglob("*.yaml"), *folder.rglob("*.json")]:
        text = file.read_text(encoding="utf-8")
        file.write_text(text.replace(f"{old_root}/", f"{new_root}/"), encoding="utf-8")


def results(folder):
    """The files that are the user's to read."""
    files = (file.relative_to(folder) for file in sorted(folder.rglob("*")) if file.is_file())
    return [file for file in files if ".pithedge" not in file.parts]


def contents(folder):
    """Every file, and every column, sheet, variable and key in it.

    A YAML file's keys are left to `keys.json`, since a key whose default is None is not written.
    """
    return {
        f"{file.as_posix()}: {name}"
        for file in results(folder)
        for name in ["the file", *_names(folder / file)]
    }


def _names(file):
    match file.suffix:
        case ".csv":
            return pd.read_csv(file, nrows=0).columns
        case ".parquet":
            return pd.read_parquet(file).columns
        case ".nc":
            dataset = xr.load_dataset(file)
            variables = (f"{name}{array.dims}" for name, array in dataset.variables.items())
            return [*variables, *dataset.attrs]
        case ".xlsx":
            sheets = openpyxl.load_workbook(file)
            return [f"{s.title}.{cell.value}" for s in sheets for cell in s[1] if cell.value]
        case ".vtu":
            return [name.decode() for name in re.findall(rb' Name="(.*?)"', file.read_bytes())]
        case ".json":
            return _keys(json.loads(file.read_text(encoding="utf-8")))
    return []


def _keys(value):
    if isinstance(value, list):
        return [key for item in value for key in _keys(item)]
    if not isinstance(value, dict):
        return []
    return [*map(str, value), *(f"{key}.{inner}" for key in value for inner in _keys(value[key]))]
