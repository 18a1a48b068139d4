"""Names that users choose, and that become folders and column headings."""

import re
from typing import Annotated

from pydantic import AfterValidator

SCHEDULE_COLUMNS = ("block", "x", "y", "z", "period")

_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)  # on Windows


def _heading(name: str) -> str:
    # A spreadsheet runs a cell that starts with =, +, - or @.
    if not (name[:1].isalnum() and name.isprintable() and name == name.strip() and len(name) <= 60):
        raise ValueError("a name starts with a letter or digit, and has up to 60 characters")
    return name


def _plan(name: str) -> str:
    if re.search(r'[/\\:*?"<>|]|\.$', name) or _DEVICES.fullmatch(name):
        raise ValueError("a plan's name becomes a folder; use letters, digits, spaces, - and _")
    return _heading(name)


def _destination(name: str) -> str:
    if name.casefold() == "waste":
        raise ValueError("waste always exists, and has no limit; remove it or choose another name")
    if name.casefold() in (*SCHEDULE_COLUMNS, "mine"):
        raise ValueError(f"the results use {name} for something else; choose another name")
    return _heading(name)


Name = Annotated[str, AfterValidator(_heading)]
PlanName = Annotated[str, AfterValidator(_plan)]
DestinationName = Annotated[str, AfterValidator(_destination)]
