"""The fictitious nodes that UCTE and CGMES put on a line where it crosses a border."""

from collections.abc import Sequence

from pmuplace.ingest.builder import GridBuilder, Winding
from pmuplace.ingest.impedances import in_series


def add_border_node(
    records: GridBuilder, node: str, halves: Sequence[Winding], circuit: str = ""
) -> None:
    """No PMU can stand there. Two halves make a tie line; a lone one leads out of the model."""
    records.border_nodes.append(node)
    if len(halves) == 2:
        first, second = halves
        records.add_branch(first.bus, second.bus, circuit, in_series(first.model, second.model))
        records.border_lines += 1
    else:
        for half in halves:
            records.inject(half.bus)
        records.border_lines += len(halves)
