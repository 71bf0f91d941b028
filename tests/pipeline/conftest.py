import pytest

from windsearch.runtime.session import open_runtime
from windsearch.runtime.settings import RuntimeSettings


@pytest.fixture(scope="module")
def executor():
    with open_runtime(RuntimeSettings(ray="off", workers=2)) as runtime:
        yield runtime.executor
