"""A bounded folder of arrays that outlives a study. Any number of processes may share it."""

import io
import logging
import os
import secrets
import zlib
from contextlib import suppress
from pathlib import Path

import numpy as np

from windsearch.core.errors import WindsearchError
from windsearch.runtime.settings import GIGABYTE, RuntimeSettings

_PREFIX = "windsearch-task-"
_CHECKSUM_BYTES = 4


class DiskCache:
    """Each entry is a ``.npy`` file followed by a CRC-32. Whatever goes wrong is a miss."""

    def __init__(self, folder: Path, limit_bytes: int) -> None:
        self._folder = folder
        self._limit = limit_bytes
        self._room = 0  # bytes that may be written before the folder is measured again
        self._has_warned = False

    def load(self, key: str) -> np.ndarray | None:
        path = self._path(key)
        try:
            content = path.read_bytes()
            if _checksum(memoryview(content)[:-_CHECKSUM_BYTES]) != content[-_CHECKSUM_BYTES:]:
                return None
            array = np.lib.format.read_array(io.BytesIO(content), allow_pickle=False)
        except (OSError, ValueError):
            return None
        with suppress(OSError):
            os.utime(path)
        return array

    def store(self, key: str, array: object) -> None:
        if not isinstance(array, np.ndarray) or array.dtype.hasobject or array.nbytes > self._limit:
            return
        content = io.BytesIO()
        np.save(content, array, allow_pickle=False)
        content.write(_checksum(content.getbuffer()))
        partial = self._path(key).with_suffix(f".{secrets.token_hex(4)}.partial")
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            self._room -= partial.write_bytes(content.getbuffer())
            partial.replace(self._path(key))
            if self._room < 0:
                self._prune()
        except OSError as error:
            with suppress(OSError):
                partial.unlink()
            if not self._has_warned:
                self._has_warned = True
                logging.getLogger("windsearch").warning(
                    "Cannot add to the disk cache in %s (%s); the study goes on without it.",
                    self._folder,
                    error.strerror,
                )

    def _path(self, key: str) -> Path:
        return self._folder / f"{_PREFIX}{key}.npy"

    def _prune(self) -> None:
        entries = []
        for path in self._folder.glob(f"{_PREFIX}*"):
            with suppress(OSError):  # another process may be pruning too
                status = path.stat()
                entries.append((status.st_mtime_ns, status.st_size, path))
        total = sum(size for _, size, _ in entries)
        # Other processes write too, so leave some slack and measure again before long.
        slack = self._limit // 100
        for _, size, path in sorted(entries):
            if total <= self._limit - slack:
                break
            path.unlink(missing_ok=True)
            total -= size
        self._room = slack


def open_disk_cache(settings: RuntimeSettings) -> DiskCache | None:
    if settings.disk_cache is None:
        return None
    folder = settings.disk_cache.expanduser().absolute()
    if folder.exists() and not folder.is_dir():
        raise WindsearchError(f"disk_cache: {folder} is a file; name a folder instead")
    return DiskCache(folder, int(settings.disk_cache_gb * GIGABYTE))


def _checksum(content: memoryview) -> bytes:
    return zlib.crc32(content).to_bytes(_CHECKSUM_BYTES)
