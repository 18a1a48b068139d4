import shutil
from pathlib import Path

import pytest

from .folders import MADE_UP_ROOT, RELEASES, relocate


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    """The folder of what a release recorded."""
    return request.param


@pytest.fixture
def root(release, tmp_path, monkeypatch):
    """A copy of all that the release recorded, with its inputs, as the working folder."""
    root = shutil.copytree(release, tmp_path.resolve() / "root")
    shutil.copytree(Path(__file__).with_name("inputs"), root / "inputs")
    relocate(root / "folders", MADE_UP_ROOT, root)
    monkeypatch.chdir(root)
    return root
