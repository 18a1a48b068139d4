"""Record what this version promises, in a folder named for it, for the tests beside this file.

Run `python -m tests.release.record` in the repository's folder, at the commit to be released.
"""

import json
import sys
from importlib.metadata import version
from pathlib import Path

from . import interface

HERE = Path(__file__).parent
ROOT = HERE.parents[1]


def record(folder):
    folder.mkdir()
    manual = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    for part, described in interface.describe(manual).items():
        text = json.dumps(described, indent=1, ensure_ascii=False, allow_nan=False)
        (folder / f"{part}.json").write_text(text + "\n", encoding="utf-8")


if __name__ == "__main__":
    target = HERE / version("pithedge")
    if target.exists():
        sys.exit(f"{target} is recorded, and must stay as it is; raise the version first")
    record(target)
