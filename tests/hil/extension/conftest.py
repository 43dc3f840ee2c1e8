import contextlib

import pytest

from tests.hil.extension.mock_blueos import MockBlueOS


@pytest.fixture
def blueos():
    with contextlib.closing(MockBlueOS()) as mock:
        yield mock
