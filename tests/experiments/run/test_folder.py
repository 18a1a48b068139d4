from pathlib import Path

import pytest

from pithedge.errors import InputError
from pithedge_experiments.store.folder import run_folder


def write(root, files, fail=False):
    with run_folder(root) as folder:
        for name, text in files.items():
            folder.write(name, text)
        if fail:
            raise KeyboardInterrupt


def contents(root):
    found = (path for path in root.rglob("*") if path.is_file() and ".pithedge" not in path.parts)
    return {path.relative_to(root).as_posix(): path.read_text() for path in found}


def test_a_rerun_removes_stale_plans_and_keeps_what_the_user_added(tmp_path, caplog):
    write(tmp_path, {"plans/a/schedule.csv": "1", "plans/b/schedule.csv": "1", "summary.json": "1"})
    (tmp_path / "plans/a/notes.txt").write_text("mine")
    write(tmp_path, {"summary.json": "2"})
    assert contents(tmp_path) == {"plans/a/notes.txt": "mine", "summary.json": "2"}
    assert not (tmp_path / "plans/b").exists()
    assert "also had a, b" in caplog.text


def test_a_failed_rerun_leaves_the_earlier_run_whole(tmp_path):
    earlier = {"config.yaml": "1", "summary.json": "1"}
    write(tmp_path, earlier)
    with pytest.raises(KeyboardInterrupt):
        write(tmp_path, {"config.yaml": "2"}, fail=True)
    assert contents(tmp_path) == earlier


def test_a_failed_first_run_keeps_the_stages_that_it_finished(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        write(tmp_path, {"config.yaml": "1"}, fail=True)
    assert contents(tmp_path) == {"config.yaml": "1"}


def test_a_folder_that_is_not_ours_is_never_written_to(tmp_path):
    (tmp_path / "summary.json").write_text("theirs")
    with pytest.raises(InputError, match="not a run folder"):
        write(tmp_path, {"summary.json": "ours"})
    assert [path.read_text() for path in tmp_path.iterdir()] == ["theirs"]


def test_a_file_is_no_place_for_a_run(tmp_path):
    (tmp_path / "out").touch()
    with pytest.raises(InputError, match="choose another --out"):
        write(tmp_path / "out", {})


def test_a_manifest_cannot_have_files_outside_the_folder_removed(tmp_path):
    write(tmp_path / "out", {})
    (tmp_path / "keep.txt").touch()
    (tmp_path / "out/.pithedge/files.json").write_text('{"format": 1, "files": ["../keep.txt"]}')
    write(tmp_path / "out", {})
    assert (tmp_path / "keep.txt").exists()


def test_two_runs_cannot_write_one_folder(tmp_path):
    with run_folder(tmp_path), pytest.raises(InputError, match="in use by another run"):
        write(tmp_path, {"summary.json": "second"})
    assert contents(tmp_path) == {}


def test_a_users_file_is_not_replaced_by_one_of_the_same_name(tmp_path):
    write(tmp_path, {"summary.json": "1"})
    (tmp_path / "pits.csv").write_text("mine")
    with pytest.raises(InputError, match="in the way"):
        write(tmp_path, {"pits.csv": "2", "summary.json": "2"})
    assert contents(tmp_path) == {"pits.csv": "mine", "summary.json": "1"}


def test_a_folder_of_format_1_is_ours(tmp_path):
    """Every release must pass this test as it stands."""
    (tmp_path / ".pithedge").mkdir()
    (tmp_path / ".pithedge/files.json").write_text('{"format": 1, "files": ["old.csv"]}')
    (tmp_path / "old.csv").touch()
    write(tmp_path, {"summary.json": "new"})
    assert contents(tmp_path) == {"summary.json": "new"}


def test_a_folder_from_a_later_release_is_left_alone(tmp_path):
    (tmp_path / ".pithedge/cache").mkdir(parents=True)
    (tmp_path / ".pithedge/cache/costly").touch()
    (tmp_path / ".pithedge/files.json").write_text('{"format": 1000}')
    with pytest.raises(InputError, match="from a later pithedge"):
        write(tmp_path, {"summary.json": "new"})
    assert (tmp_path / ".pithedge/cache/costly").exists()


@pytest.mark.parametrize("held", ["a/schedule.xlsx", "b/schedule.xlsx", "summary.json"])
def test_a_file_that_is_open_in_excel_leaves_the_earlier_run_whole(tmp_path, monkeypatch, held):
    earlier = dict.fromkeys(["a.csv", "a/schedule.xlsx", "b/schedule.xlsx", "summary.json"], "1")
    later = dict.fromkeys(["a.csv", "c/new.csv", "a/schedule.xlsx", "summary.json"], "2")
    write(tmp_path, earlier)

    def as_on_windows(change):
        def refusing(*paths, **options):
            if tmp_path / held in paths:
                raise PermissionError(13, "The process cannot access the file")
            return change(*paths, **options)

        return refusing

    with monkeypatch.context() as excel:
        excel.setattr("pithedge.atomic._PAUSES", ())
        for name in ("replace", "unlink"):
            excel.setattr(Path, name, as_on_windows(getattr(Path, name)))
        with pytest.raises(InputError, match=f"{held}: it is open in another program"):
            write(tmp_path, later)
    assert contents(tmp_path) == earlier
    write(tmp_path, later)
    assert contents(tmp_path) == later
