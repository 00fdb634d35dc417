import os
import stat

import numpy as np
import pytest

from d2clib import InputError
from d2clib.formats.archive import load_state, replacing, save_state


def test_no_flipped_bit_gives_other_data_or_a_traceback(tmp_path):
    """The array is long enough that NumPy could stop before the end of it, where zip checks the sum."""
    path = tmp_path / "state"
    numbers = np.arange(900)
    save_state(path, "test", {"numbers": numbers, "name": "a"})
    whole = path.read_bytes()
    near_start = range(520)
    near_end = range(len(whole) - 150, len(whole))
    refused = 0
    for place in [*near_start, *near_end]:
        for bit in (1, 8, 64):
            damaged = bytearray(whole)
            damaged[place] ^= bit
            path.write_bytes(damaged)
            try:
                state = load_state(path, "test")
            except InputError:
                refused += 1
            else:
                assert state["name"] == "a"
                assert np.array_equal(state["numbers"], numbers)
    assert refused > 1_000


def test_the_file_is_synced_before_the_rename_and_the_folder_after(tmp_path, monkeypatch):
    path = tmp_path / "file"
    synced = []

    def note_sync(descriptor):
        is_folder = stat.S_ISDIR(os.fstat(descriptor).st_mode)
        synced.append({"is_folder": is_folder, "renamed": path.exists()})

    monkeypatch.setattr(os, "fsync", note_sync)
    with replacing(path) as draft:
        draft.write_text("new")
    assert synced == [{"is_folder": False, "renamed": False}, {"is_folder": True, "renamed": True}]
    with pytest.raises(KeyboardInterrupt), replacing(path) as draft:
        draft.write_text("half")
        raise KeyboardInterrupt
    assert path.read_text() == "new"
    assert list(tmp_path.iterdir()) == [path]
