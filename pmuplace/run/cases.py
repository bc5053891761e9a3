"""The numerical cuts of a model that has several cases, or whose columns are bundles."""

from collections.abc import Callable

from pmuplace.deadline import Deadline
from pmuplace.observability.checker import Checker
from pmuplace.run.cuts import NumericalCuts
from pmuplace.solver.arrays import Mask
from pmuplace.solver.encoding.encoder import Encoding
from pmuplace.solver.encoding.rows import Cut


def cuts_in_every_case(
    encoding: Encoding, checker: Checker, deadline: Deadline
) -> Callable[[Mask], list[Cut]]:
    """Each case is checked alone, device by device, and its rows are lifted to the model."""
    if not encoding.views:
        return NumericalCuts(encoding, checker, deadline)
    cases = [
        (view, NumericalCuts(view.encoding, own, deadline))
        for view, own in zip(encoding.views, checker.cases or [checker], strict=True)
    ]
    return lambda placement: [
        view.lifted(cut) for view, cuts in cases for cut in cuts(view.placement(placement))
    ]
