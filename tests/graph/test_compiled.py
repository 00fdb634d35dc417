import os
import shutil
import subprocess
import sys
from pathlib import Path

import d2clib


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
