import os
import stat

import numpy as np
import pytest

from d2clib import InputError
from d2clib.formats.archive import load_state, replacing, save_state


def test_no_flipped_bit_gives_other_data_or_a_traceback(tmp_path):
    """The array is long enough that NumPy could stop before the end of it, where zip checks the sum."""
    path, numbers = tmp_path / "state", np.arange(900)
    save_state(path, "test", {"numbers": numbers, "name": "a"})
    whole, refused = path.read_bytes(), 0
    for place in [*range(520), *range(len(whole) - 150, len(whole))]:
        for bit in (1, 8, 64):
            path.write_bytes(whole[:place] + bytes([whole[place] ^ bit]) + whole[place + 1 :])
            try:
                state = load_state(path, "test")
            except InputError:
                refused += 1
            else:
                assert state["name"] == "a" and np.array_equal(state["numbers"], numbers)
    assert refused > 1_000


def test_the_file_is_synced_before_the_rename_and_the_folder_after(tmp_path, monkeypatch):
    path, synced = tmp_path / "file", []
    monkeypatch.setattr(
        os, "fsync", lambda fd: synced.append((stat.S_ISDIR(os.fstat(fd).st_mode), path.exists()))
    )
    with replacing(path) as draft:
        draft.write_text("new")
    assert synced == [(False, False), (True, True)]
    with pytest.raises(KeyboardInterrupt), replacing(path) as draft:
        draft.write_text("half")
        raise KeyboardInterrupt
    assert path.read_text() == "new" and list(tmp_path.iterdir()) == [path]
