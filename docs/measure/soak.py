"""Watch logs while logrotate turns them over and a writer goes on: ``python docs/measure/soak.py SECONDS``.

Every row is a pair of its own, so the coordinator's graph shows what was lost, repeated or invented.
"""

from __future__ import annotations

import gzip
import lzma
import random
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from itertools import count
from pathlib import Path

import pandas as pd

from d2clib.graph.edges import edges_of
from d2clib.live.store import Store
from d2clib.live.watch import Watch

STYLES = {  # logrotate's directives
    "create": "create",
    "gzip": "create\ncompress\ndelaycompress",
    "xz-dated": "create\ncompress\ndelaycompress\ncompresscmd /usr/bin/xz\ncompressext .xz\ndateext\ndateformat -%s",
    "copytruncate": "copytruncate\ncompress",
    "copytruncate-whole": "copytruncate\ncompress",  # Its writer never stops within a row.
}
OPENERS = {".gz": gzip.open, ".xz": lzma.open}


def pair(style: str, row: int) -> tuple[str, str]:
    """Return the ends of a row."""
    return f"{style}-{row}", f"v{row % 997}"


def write(log: Path, written: Counter[str], stop: threading.Event) -> None:
    """Append rows in pieces that end anywhere. Once the log has been renamed, finish the row and reopen it."""
    rows, rest, file = count(), b"", log.open("ab", buffering=0)
    file.write(b"source,target\n")
    while not stop.wait(0.01):
        data = rest + "".join(",".join(pair(log.stem, next(rows))) + "\n" for _ in range(5)).encode()
        written[log.stem] += 5
        rest = b"" if "whole" in log.stem else data[-random.randint(1, 9) :]
        file.write(data.removesuffix(rest))
        if log.exists() and log.stat().st_ino != Path(f"/proc/self/fd/{file.fileno()}").stat().st_ino:
            file.write(rest)
            file.close()
            rest, file = b"source,target\n", log.open("ab", buffering=0)
    file.write(rest)
    file.close()


def soak(seconds: float, folder: Path) -> pd.DataFrame:
    """Rotate every two seconds, and kill the watch every twelve or so."""
    logs, written, stop = (
        [folder / "logs" / f"{style}.csv" for style in STYLES],
        Counter[str](),
        threading.Event(),
    )
    logs[0].parent.mkdir()
    rules = "".join(f"{log} {{\nrotate 1000\n{STYLES[log.stem]}\n}}\n" for log in logs)
    (folder / "rules").write_text(rules)
    command = [
        sys.executable,
        "-m",
        "d2clib",
        "watch",
        *logs,
        "--k",
        "1",
        "--keep",
        "1",
        "--out",
        folder / "out",
    ]
    subprocess.run(
        [*command, "--once"], capture_output=True
    )  # The logs are still missing, so this exits with 2.
    writers = [threading.Thread(target=write, args=(log, written, stop)) for log in logs]
    for writer in writers:
        writer.start()
    end, rotations, kills = time.monotonic() + seconds, 0, 0
    while time.monotonic() < end:
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        with subprocess.Popen([*command, "--interval", "0.2"], **quiet) as process:
            for _ in range(6):
                time.sleep(random.uniform(1.1, 3))
                subprocess.run(["logrotate", "-f", "-s", folder / "status", folder / "rules"], check=True)
                rotations += 1
            time.sleep(random.random())
            process.kill()
            kills += 1
    stop.set()
    for writer in writers:
        writer.join()
    subprocess.run([*command, "--once"], capture_output=True, check=True)
    print(f"{rotations} rotations of each log, {kills} kills")
    return compare(Store(folder / "out"), logs, written)


def compare(store: Store, logs: list[Path], written: Counter[str]) -> pd.DataFrame:
    """Compare the coordinator's graph with what was written."""
    coordinator = Watch(store, store.earlier["settings"]).coordinator
    edges, ids = edges_of(coordinator.graph()), coordinator.ids.to_numpy()
    counted = dict(
        zip(map(frozenset, zip(ids[edges.source], ids[edges.target], strict=True)), edges.weight, strict=True)
    )
    table = {}
    for log in logs:
        files = sorted(log.parent.glob(f"{log.name}*"), key=lambda file: file.stat().st_mtime)
        text = b"".join(OPENERS.get(file.suffix, open)(file, "rb").read() for file in files)
        kept, rows = (
            set(text.decode().splitlines()),
            [pair(log.stem, row) for row in range(written[log.stem])],
        )
        times = pd.Series([counted.pop(frozenset(row), 0) for row in rows])
        in_a_file = pd.Series([",".join(row) in kept for row in rows])
        table[log.stem] = {
            "written": len(rows),
            "destroyed by logrotate": sum(~in_a_file & (times == 0)),
            "lost": sum(in_a_file & (times == 0)),
            "repeated": sum(times > 1),
        }
    print(f"{len(counted)} edges invented:", *map(sorted, counted))
    return pd.DataFrame(table).T


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        print(soak(float(sys.argv[1]), Path(name)))
