"""Fixtures that put text in files."""

import pytest

from pmuplace.ingest import read_grid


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
