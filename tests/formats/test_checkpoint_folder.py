import json
import math
import os
import shutil
from contextlib import closing

import numpy as np
import pytest

from pointplace import InputError
from pointplace.formats import checkpoint_folder
from pointplace.formats.checkpoint_folder import CheckpointFolder
from pointplace.model.proof import Unchanging


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An array of over 8,000 bytes counts as large."""
    monkeypatch.setattr(checkpoint_folder, "_LARGE", 8000)
    monkeypatch.setattr(checkpoint_folder, "_SMALL", 100)
    with closing(CheckpointFolder(tmp_path / "kept")) as opened:
        yield opened


def commit(folder, **entries):
    for key, plain in entries.items():
        folder.set(key, plain)
    folder.commit()
    return {path.name: path.stat().st_size for path in folder.path.glob("*.npy")}


def reread(folder, key):
    """From a copy, since the folder itself is locked."""
    copy = folder.path.with_name("copy")
    shutil.rmtree(copy, ignore_errors=True)
    with closing(CheckpointFolder(shutil.copytree(folder.path, copy))) as other:
        return other.get(key)


def test_it_is_strict_json_and_arrays_and_gives_back_what_it_took(folder):
    arrays = [
        np.arange(6.0).reshape(2, 3).T,
        np.array(True),
        np.empty((0, 2), np.uint16),
        np.ones(3000, "f4"),
    ]
    commit(folder, own={"arrays": arrays, "numbers": [math.inf, 0.1, 2**70, np.int32(3)], "text": "é\udc80"})
    found = reread(folder, "own")
    assert (found["numbers"], found["text"]) == ([math.inf, 0.1, 2**70, 3], "é\udc80")
    for array, given in zip(found["arrays"], arrays, strict=True):
        assert array.dtype == given.dtype and np.array_equal(array, given) and array.flags.writeable
    for path in folder.path.glob("*.json"):
        assert json.loads(path.read_text("ascii"), parse_constant=pytest.fail)["version"] == 1
    assert {np.load(path, allow_pickle=False).dtype.name for path in folder.path.glob("*.npy")} == {"uint8"}


def test_an_array_is_written_once_and_deleted_when_unused(folder):
    large = np.ones(2000)
    first = commit(folder, own=[large])
    (folder.path / "mine.txt").touch()
    assert len(first) == 1 and commit(folder, own=[large, 2]) == first
    assert commit(folder, own=None) == {} and (folder.path / "mine.txt").exists()


def test_an_unchanging_step_follows_its_arrays_to_a_new_file(folder):
    step = Unchanging(hint=np.ones(100), scale=0.5)
    first = commit(folder, own=[step, np.zeros(800)])
    assert commit(folder, own=[step]) == first
    assert commit(folder, own=[step]).keys().isdisjoint(first)
    assert reread(folder, "own")[0]["hint"].sum() == 100


def test_what_a_failed_commit_wrote_is_written_again(folder, monkeypatch):
    large = np.ones(2000)
    with monkeypatch.context() as disk, pytest.raises(OSError):
        disk.setattr(os, "replace", lambda *_: os.stat("no such file"))
        commit(folder, own=[large])
    assert not list(folder.path.glob("*.npy"))
    commit(folder)
    assert reread(folder, "own")[0].sum() == 2000


def test_a_file_that_is_mostly_unused_is_freed(folder):
    arrays = [np.full(100, float(k)) for k in range(8)]
    whole = sum(commit(folder, own=arrays).values())
    commit(folder, own=arrays[5:6])
    assert sum(commit(folder, own=arrays[5:6]).values()) < whole / 4
    assert reread(folder, "own")[0].tolist() == [5.0] * 100


def test_a_kill_before_any_step_of_a_commit_leaves_the_old_entry_or_the_new(folder, monkeypatch):
    commit(folder, own=[np.zeros(2000), np.zeros(3)])
    seen = []

    def looking_first(step):
        def look(*arguments):
            with monkeypatch.context() as plain:
                plain.setattr(os, "unlink", unlink)
                seen.append([float(array.mean()) for array in reread(folder, "own")])
            return step(*arguments)

        return look

    unlink = os.unlink
    for name in ("fsync", "replace", "unlink"):
        monkeypatch.setattr(os, name, looking_first(getattr(os, name)))
    commit(folder, own=[np.ones(2000), np.ones(3)])
    monkeypatch.undo()
    assert seen == sorted(seen) and {tuple(own) for own in seen} == {(0, 0), (1, 1)}


def test_a_lost_large_array_costs_a_state_only_that_state(folder):
    commit(folder, soft={"states": [["a", np.ones(2000)], 7], "value": 2}, hard={"hint": np.ones(2000)})
    for path in folder.path.glob("*.npy"):
        path.write_bytes(path.read_bytes()[:-1] + b"!")
    assert reread(folder, "soft") == {"states": [None, 7], "value": 2}
    assert reread(folder, "hard") is None


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("12.5", "13.5", "damaged"),
        ('"version":1', '"version":2', "version 2.*Upgrade"),
        ("{", "[", "damaged"),
    ],
)
def test_indices_that_were_both_changed_are_refused(folder, old, new, message):
    commit(folder, bound=12.5)
    for path in folder.path.glob("*.json"):
        path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        reread(folder, "bound")


def test_an_index_that_an_editor_has_laid_out_anew_still_opens(folder):
    commit(folder, bound=12.5)
    for path in folder.path.glob("*.json"):
        path.write_text(json.dumps(json.loads(path.read_text()), indent=2), "utf-8-sig", newline="\r\n")
    assert reread(folder, "bound") == 12.5


def test_a_folder_in_use_and_a_file_are_refused(folder):
    with pytest.raises(InputError, match="in use by another run"):
        CheckpointFolder(folder.path)
    with pytest.raises(InputError, match="it is a file"):
        CheckpointFolder(folder.path / "checkpoint.lock")
    folder.close()
    CheckpointFolder(folder.path).close()
