"""Record what this version promises, in a folder named for it, for the tests beside this file.

Run `python -m tests.release.record` in the repository's folder, at the commit to be released.
For a new kind of folder, add a study to `inputs/` and a line to `RUNS`. Never change a file that
is in `inputs/`, since the folders of earlier releases were made from it.
"""

import json
import shutil
import sys
import tempfile
import zipfile
from contextlib import chdir
from importlib.metadata import version
from pathlib import Path

from .. import test_manual
from . import interface
from .folders import MADE_UP_ROOT, pithedge, relocate

HERE = Path(__file__).parent
ROOT = HERE.parents[1]

# Folder → the command that makes it, and the figures of its summary that its config fixes.
RUNS = {
    "blocks": ("run inputs/blocks.yaml", ["plans.baseline.objective"]),
    "risk": ("run inputs/risk.yaml", []),
    "rules": ("run inputs/rules.yaml", []),
    "drillholes": ("run inputs/drillholes.yaml", []),
    "sweep": ("run inputs/sweep.yaml --jobs 1", []),
    "orebody": ("orebody inputs/orebody.yaml", []),
    "pits": ("pits inputs/blocks.yaml --pushbacks 2 --capacity 20000", []),
    "evaluate": (
        "evaluate inputs/blocks.yaml folders/blocks/plans/hedged/schedule.csv",
        ["plans.given.evaluation.npv_mean", "plans.given.evaluation.cvar"],
    ),
    "solve": ("solve inputs/small.pcpsp", ["objective"]),
    "beds": ("run inputs/beds.yaml", ["penalty"]),
    "build": ("run inputs/build.yaml", []),
    "cones": ("run inputs/cones.yaml", ["mean_probability"]),
    "crusher": ("run inputs/crusher.yaml", ["on_target"]),
    "dredge": ("run inputs/dredge.yaml", ["present_value"]),
    "moves": ("run inputs/moves.yaml", ["cost"]),
    "policy": ("run inputs/policy.yaml", []),
    "sequence": ("run inputs/sequence.yaml", ["blocks"]),
}


def record(root):
    manual = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    for part, described in interface.describe(manual).items():
        _write_json(root / f"{part}.json", described)
    shutil.copytree(ROOT / "examples", root / "examples")
    _record_runs(root)
    _record_manual(root)


def _record_runs(root):
    shutil.copytree(HERE / "inputs", root / "inputs")
    with chdir(root):
        for name, (command, _) in RUNS.items():
            if pithedge(*command.split(), "--out", f"folders/{name}"):
                sys.exit(f"pithedge {command} failed")
    shutil.rmtree(root / "inputs")
    for report in root.rglob("report.html"):  # plotly makes each 5 MB, and no program reads it
        report.write_text("<p>The report is not stored.</p>\n", encoding="utf-8")
    relocate(root / "folders", root, MADE_UP_ROOT)
    runs = {name: {"command": command, "fixed": fixed} for name, (command, fixed) in RUNS.items()}
    _write_json(root / "runs.json", runs)


def _record_manual(root):
    """Each page's Python as one program, which ends by asserting what it should have made."""
    folder = root / "manual"
    folder.mkdir()
    for page, fact in test_manual.FACTS.items():
        program = "\n".join([*test_manual.python(page), f"assert {fact}\n"])
        (folder / page).with_suffix(".txt").write_text(program, encoding="utf-8")


def _write_json(file, value):
    text = json.dumps(value, indent=1, ensure_ascii=False, allow_nan=False)
    file.write_text(text + "\n", encoding="utf-8")


def _naming(root, paths):
    """The files that still hold any of these paths."""
    for file in filter(Path.is_file, root.rglob("*")):
        parts = [file.read_bytes()]
        if zipfile.is_zipfile(file):
            with zipfile.ZipFile(file) as archive:
                parts += map(archive.read, archive.namelist())
        if any(str(path).encode() in part for path in paths for part in parts):
            yield str(file.relative_to(root))


if __name__ == "__main__":
    target = HERE / version("pithedge")
    if target.exists():
        sys.exit(f"{target} is recorded, and must stay as it is; raise the version first")
    with tempfile.TemporaryDirectory() as temporary:
        made = Path(temporary).resolve()
        record(made)
        if files := list(_naming(made, [made, ROOT, sys.prefix])):
            sys.exit(f"a path of this machine is in {', '.join(files)}")
        shutil.copytree(made, target, ignore=shutil.ignore_patterns("__pycache__"))
