"""Fetches Libra's data once, into the user's cache."""

from __future__ import annotations

import hashlib
import importlib
from pathlib import Path
from typing import Any

_COMMIT = "86dc613be5caba78cf4f3348e72c00d90bf8872a"
_URL = f"https://raw.githubusercontent.com/DescartesResearch/ForecastBenchmark/{_COMMIT}/R/sysdata.rda"
_GIT_BLOB_SHA1 = "3e5360814966033ff2030ac863e27dc1e40b3950"
_FILE = "libra-sysdata.rda"
_PATIENCE_SECONDS = 30


def extra(package: str, purpose: str) -> Any:
    try:
        return importlib.import_module(package)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs the package {package}: pip install 'polars-metrics[libra]'. "
            "Or pass a frame or Parquet file as source=."
        ) from error


def cached_data() -> Path:
    pooch = extra("pooch", "Downloading Libra's data")
    # pooch cannot check a git hash, so the downloader does. Only if that returns is the file moved into the cache.
    cache = pooch.create(
        pooch.os_cache("polars-metrics"), "", env="POLARS_METRICS_CACHE", registry={_FILE: None}, urls={_FILE: _URL}
    )
    path = Path(cache.abspath, _FILE)

    def download(url: str, draft: str, owner: object) -> None:
        pooch.HTTPDownloader(timeout=_PATIENCE_SECONDS, chunk_size=2**16)(url, draft, owner)
        if (found := _git_hash(Path(draft))) != _GIT_BLOB_SHA1:
            raise ValueError(f"its checksum is {found}, not {_GIT_BLOB_SHA1}")

    try:
        if path.exists() and _git_hash(path) != _GIT_BLOB_SHA1:
            path.unlink()
        cache.fetch(_FILE, downloader=download)
    except (OSError, ValueError) as error:
        raise OSError(
            f"Could not download Libra's data from {_URL} into {path.parent}: {error}. "
            "Try again, or get the file another way and pass source='path/to/sysdata.rda'."
        ) from error
    return path


def _git_hash(path: Path) -> str:
    content = path.read_bytes()
    return hashlib.sha1(b"blob %d\0" % len(content) + content, usedforsecurity=False).hexdigest()
