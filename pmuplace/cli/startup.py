"""Keeping the commands quick to start."""

import importlib
import sys


def import_igraph_alone() -> None:
    """igraph loads Matplotlib for drawing that no command asks of it, which takes half a second."""
    if "matplotlib" not in sys.modules:
        sys.modules["matplotlib"] = None  # type: ignore[assignment]
        try:
            importlib.import_module("igraph")
        finally:
            del sys.modules["matplotlib"]
