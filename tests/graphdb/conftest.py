import pytest

from pmuplace.graphdb import open_store


@pytest.fixture
def store(db):
    """An empty store of each kind in turn."""
    with open_store(db) as opened:
        yield opened
