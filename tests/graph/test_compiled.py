import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import d2clib
from d2clib.graph.coins import toss


def test_loops_compile_where_no_cache_can_be_written(tmp_path):
    """A file stands where each cache's folder would be, which stops even the superuser."""
    shutil.copytree(
        Path(d2clib.__file__).parent, tmp_path / "d2clib", ignore=shutil.ignore_patterns("__pycache__")
    )
    (tmp_path / "d2clib" / "graph" / "__pycache__").touch()
    (home := tmp_path / "home").touch()
    env = os.environ | dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(home))
    code = "import d2clib; print(d2clib.Edges([0], [1]).degree(2), d2clib.__file__)"
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=env, text=True)
    assert printed.startswith(f"[1. 1.] {tmp_path}")


@pytest.mark.parametrize(("ending", "flip"), [("nbi", False), ("nbc", False), ("nbc", True)])
def test_a_damaged_cache_is_rebuilt(tmp_path, ending, flip):
    def compiles():
        code = (
            "from d2clib.graph import coins, compiled; compiled.POLICY.announce = lambda: print('compiling')"
        )
        code += "; print(coins.toss([1], 0)[0])"
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        *announced, coin = subprocess.check_output([sys.executable, "-c", code], env=env, text=True).split()
        assert float(coin) == toss([1], 0)[0]
        return bool(announced)

    assert compiles()
    [file] = tmp_path.rglob(f"*.{ending}")
    data = bytearray(file.read_bytes())
    data[len(data) // 2] ^= 1
    file.write_bytes(data if flip else b"")
    assert compiles() and not compiles()


def test_numbas_plain_cache_stands_in_if_its_private_classes_are_gone(tmp_path):
    code = "import d2clib; from numba.core import caching; del caching.CompileResultCacheImpl"
    code += "; print(d2clib.Edges([0], [1]).degree(2))"
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    assert subprocess.check_output([sys.executable, "-c", code], env=env, text=True) == "[1. 1.]\n"
    assert list(tmp_path.rglob("*.nbc"))
