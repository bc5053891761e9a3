"""Where batches of a search run: in this process, on a local Ray, or on a Ray cluster.

This process never imports Ray. Ray's client takes over signals, reads its settings from the
environment and exits its process when the head dies, so it runs in a child, the relay:

    solver -> RayPool -> pipe -> relay (Dispatcher, Fleet) -> Ray -> Worker actors
"""

from pmuplace.cluster.pools import MeasuredPool, check_request, open_pool

__all__ = ["MeasuredPool", "check_request", "open_pool"]
