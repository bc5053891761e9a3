"""Fixtures that put text in files, and read them."""

import pytest

from pmuplace.ingest import read_grid
from pmuplace.ingest.formats.pypsa import netcdf


@pytest.fixture(autouse=True)
def _no_hurry_for_netcdf(monkeypatch):
    """A whole file must be read however slow the machine is."""
    monkeypatch.setattr(netcdf, "PATIENCE_SECONDS", 3600)


@pytest.fixture
def write(tmp_path):
    """Write text or bytes to a file of that name, and return its path."""

    def write(name, content):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def read(write):
    """Read a grid from text, as a file of that name."""
    return lambda name, content, **options: read_grid(write(name, content), **options)
