import os

import numpy as np
import pytest

from windsearch.runtime.disk import DiskCache

ARRAY = np.asfortranarray(np.arange(1200, dtype=np.float32).reshape(3, 400))


def test_array_returns_with_its_type_and_layout_and_opens_with_numpy(tmp_path):
    DiskCache(tmp_path, 10**6).store("key", ARRAY)

    loaded = DiskCache(tmp_path, 10**6).load("key")

    assert (loaded.dtype, loaded.strides) == (ARRAY.dtype, ARRAY.strides)
    np.testing.assert_array_equal(loaded, ARRAY)
    np.testing.assert_array_equal(np.load(next(tmp_path.iterdir())), ARRAY)


@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[:-100], lambda b: b[:900] + b"\xff" + b[901:]]
)
def test_damaged_entry_is_a_miss(tmp_path, damage):
    cache = DiskCache(tmp_path, 10**6)
    cache.store("key", ARRAY)
    [path] = tmp_path.iterdir()
    path.write_bytes(damage(path.read_bytes()))

    assert cache.load("key") is None


def test_oldest_entries_go_at_the_bound_and_other_files_stay(tmp_path):
    (tmp_path / "mine.npy").write_bytes(bytes(100_000))
    os.utime(tmp_path / "mine.npy", (0, 0))
    cache = DiskCache(tmp_path, 16_000)
    for age, key in enumerate("abc", start=1):
        cache.store(key, ARRAY)
        os.utime(next(tmp_path.glob(f"*-{key}.npy")), (age, age))
    cache.load("a")

    cache.store("d", ARRAY)

    assert [key for key in "abcd" if cache.load(key) is not None] == list("acd")
    assert (tmp_path / "mine.npy").exists()


def test_unwritable_folder_warns_once_and_is_not_fatal(tmp_path, caplog):
    (tmp_path / "file").touch()
    cache = DiskCache(tmp_path / "file" / "cache", 10**6)

    cache.store("a", ARRAY)
    cache.store("b", ARRAY)

    assert cache.load("a") is None
    assert caplog.text.count("Cannot add to the disk cache") == 1
