"""The igraph view of a grid that a search starts from."""

from collections.abc import Sequence
from dataclasses import dataclass

import igraph

from pmuplace.model.grid import Grid


@dataclass(frozen=True)
class Snapshot:
    """A grid and its graph: vertex i is bus i, and edge k is branch k.

    Vertices carry ``degree_centrality``.
    """

    grid: Grid
    graph: igraph.Graph

    @classmethod
    def of(cls, grid: Grid, degree_centrality: Sequence[float] | None = None) -> "Snapshot":
        """Build the graph, with the centrality that a store computed or else with its own."""
        graph = igraph.Graph(len(grid.buses), [(b.source, b.target) for b in grid.branches])
        graph.vs["degree_centrality"] = list(degree_centrality or grid.degree_centrality)
        return cls(grid, graph)
