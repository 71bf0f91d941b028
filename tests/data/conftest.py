import pytest

from windsearch.data.loading import load_series
from windsearch.data.options import ReadOptions


@pytest.fixture
def load(tmp_path):
    """Write text, lines or bytes to a file and read its one series."""

    def write_and_read(content, **options):
        if isinstance(content, list):
            content = "\n".join(content) + "\n"
        path = tmp_path / "site.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        [series] = load_series(path, ReadOptions(**options))
        return series

    return write_and_read
