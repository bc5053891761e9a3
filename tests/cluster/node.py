"""One real Ray node on loopback: ``python node.py FOLDER CPUS [HEAD]`` prints the head's address.

``ray start --address`` refuses to join while Ray is confined to loopback, so this starts the node
as ``ray.cluster_utils`` does. The node dies when stdin closes.
"""

import sys

from ray._private.node import Node
from ray._private.parameter import RayParams

if __name__ == "__main__":
    folder, cpus, *head = sys.argv[1:]
    settings = RayParams(
        gcs_address=head[0] if head else None,
        num_cpus=int(cpus),
        num_gpus=0,
        object_store_memory=10**8,
        temp_dir=folder,
        include_dashboard=False,
        include_log_monitor=False,
        no_monitor=True,
        min_worker_port=0,
        max_worker_port=0,
        dashboard_agent_listen_port=0,
        # A dead node is noticed in a few seconds and not in half a minute.
        _system_config={}
        if head
        else {"health_check_initial_delay_ms": 0, "health_check_period_ms": 500},
    )
    node = Node(settings, head=not head)
    print(node.gcs_address, flush=True)
    sys.stdin.read()
