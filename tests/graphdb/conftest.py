import pytest

from pmuplace.graphdb import open_store


def pytest_itemcollected(item):
    """Whatever needs the Neo4j server is slow, for the server has to start."""
    parameters = getattr(getattr(item, "callspec", None), "params", {})
    if "neo4j_server" in item.fixturenames or parameters.get("db") == "neo4j":
        item.add_marker(pytest.mark.slow)


@pytest.fixture
def store(db):
    """An empty store of each kind in turn."""
    with open_store(db) as opened:
        yield opened
