"""Find third-party files: in the folder D2C_DATA, then in the user's cache, then by download."""

from __future__ import annotations

import os
import warnings
from pathlib import Path
from typing import NamedTuple


class Download(NamedTuple):
    """Where a file can be fetched, and how to know that it is the right one."""

    folder_url: str
    sha256: str


TIMEOUT = 5  # seconds to wait for a server
_RAW = "https://raw.githubusercontent.com"
# Each address names a commit, so that its files cannot change.
_PHOTOS = f"{_RAW}/chunjiangzhu/svs/ea0e93aca7180c89dc2e4cfff1874b5373b03d14/codeICMLSchurComplement/data"
_CONTACTS = (
    f"{_RAW}/SocioPatterns/sociopatterns.github.io/2056f9797d6f48b74c8c57d2738f5712125c135a/assets/data"
)
DOWNLOADS = {
    "sculpture.jpg": Download(_PHOTOS, "0982842e08d0878784059407fb1066a4e1c1105eb8495cbe8f9097788801869a"),
    "primaryschool.csv.gz": Download(
        _CONTACTS, "5c93d9f5a61ad44b3c90fb5146d42345ae86dd44d77bc5da2461989d3d547fc9"
    ),
    "primaryschool_metadata.txt": Download(
        _CONTACTS, "92844d1206ba38825d6ca801563cfc5c0f1c993f3efd012012c21aceaeff4329"
    ),
    "workplace_InVS15_tij.dat.gz": Download(
        _CONTACTS, "339eb090d506d750f38a2c1ac6aca76c00c55b462f9dea325933d8b7bc260871"
    ),
    "workplace_InVS15_metadata.txt": Download(
        _CONTACTS, "e78d9f582975d28f1d151dbb77d7f4479de143d29c372c95c83941d41d0d8b45"
    ),
}
_failed: set[str] = set()  # folder URLs that could not be reached; this process does not wait for them again


def find(name: str) -> Path | None:
    """Return the path of an outside file, or None where there is no copy and none can be fetched.

    D2C_CACHE moves the cache, and D2C_OFFLINE forbids downloads.
    """
    data_folder = os.environ.get("D2C_DATA")
    if data_folder:
        given = Path(data_folder).expanduser() / name
        if given.is_file():
            return given

    import pooch

    cache = Path(os.environ.get("D2C_CACHE") or pooch.os_cache("d2clib"))
    cached = cache / name
    download = DOWNLOADS.get(name)
    if download is None:  # Only the user can supply this file, and there is no checksum to hold it to.
        return cached if cached.is_file() else None
    if cached.is_file() and pooch.file_hash(str(cached)) == download.sha256:
        return cached
    if download.folder_url in _failed or os.environ.get("D2C_OFFLINE"):
        return None

    url = f"{download.folder_url}/{name}"
    try:
        downloader = pooch.HTTPDownloader(timeout=TIMEOUT)
        return Path(pooch.retrieve(url, download.sha256, name, cached.parent, downloader=downloader))
    except OSError:
        _failed.add(download.folder_url)
    except ValueError:
        warnings.warn(f"the download of {name} has the wrong checksum, and was discarded", stacklevel=2)
    return None
