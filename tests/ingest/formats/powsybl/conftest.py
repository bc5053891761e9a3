"""These formats need the extra."""

import pytest


@pytest.fixture(autouse=True)
def pypowsybl():
    return pytest.importorskip("pypowsybl", reason="the powsybl extra is not installed")
