"""Starting a private Ray, or joining an existing one with a clear reason if that fails."""

import json
import platform
import socket
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import ray
from ray._common.network_utils import parse_address
from ray._private import services
from ray._private.utils import check_version_info
from ray._raylet import GcsClient

from pmuplace.cluster.messages import Open
from pmuplace.errors import UnavailableError

_KNOCK_SECONDS = 10.0
_OBJECT_STORE_BYTES = 2**30
"""Ray would reserve 30% of the memory; a snapshot takes megabytes, and an excess spills to disk."""


def connect(order: Open, folder: Path) -> None:
    if order.address is None:
        ray.init(
            "local",
            num_cpus=order.workers,
            num_gpus=0,
            object_store_memory=_OBJECT_STORE_BYTES,
            include_dashboard=False,
            log_to_driver=False,
            _temp_dir=str(folder),
        )
        return
    address = _resolve(order.address)
    _knock(address, order.address)
    head = _greet(address, order.address)
    _check_versions(head, order.address)
    if _has_node_here(head):
        ray.init(address, log_to_driver=False)
    else:
        _start_guest_node(head, address, folder)
        ray.init(address, log_to_driver=False, _temp_dir=str(folder))


def _resolve(given: str) -> str:
    try:
        return str(services.canonicalize_bootstrap_address(given))
    except ConnectionError as error:
        raise UnavailableError(
            "No Ray cluster is running on this machine. Give its head's address, such as "
            "ray-head:6379."
        ) from error


def _knock(address: str, given: str) -> None:
    """Ray retries a closed port or an unknown host for minutes; a plain socket tells at once."""
    host, port = parse_address(address) or (address, "0")
    try:
        socket.create_connection((host, int(port)), _KNOCK_SECONDS).close()
    except OSError as error:
        raise UnavailableError(
            f"The Ray head at {given} cannot be reached ({error.strerror or error}). Check the "
            "address, and that the head is running."
        ) from error


def _greet(address: str, given: str) -> Any:
    try:
        return GcsClient(address=address)
    except ray.exceptions.AuthenticationError as error:
        raise UnavailableError(
            f"The Ray head at {given} and this machine do not have the same token. Set "
            "RAY_AUTH_TOKEN to the cluster's token, or RAY_AUTH_MODE=disabled if it has none."
        ) from error
    except ray.exceptions.RayError as error:
        raise UnavailableError(
            f"What listens at {given} does not answer as a Ray head. Give the port that "
            "`ray start --head` printed, usually 6379, and the cluster's TLS settings if any."
        ) from error


def _check_versions(head: Any, given: str) -> None:
    theirs = json.loads(head.internal_kv_get(b"CLUSTER_METADATA", namespace=b"cluster"))
    try:
        check_version_info(theirs, "this machine")
    except RuntimeError as error:
        raise UnavailableError(
            f"The cluster at {given} has Ray {theirs['ray_version']} on Python "
            f"{theirs['python_version']}, but this machine has Ray {ray.__version__} on Python "
            f"{platform.python_version()}. Install the same versions on both."
        ) from error


def _list_living_nodes(head: Any) -> dict[str, Any]:
    nodes = head.get_all_node_info().items()
    return {node_id.hex(): node for node_id, node in nodes if node.state == node.ALIVE}


def _has_node_here(head: Any) -> bool:
    """A driver talks to the cluster through the Unix socket of a node on its own machine."""
    nearby = services.find_node_ids()
    return any(
        node_id in nearby and Path(node.raylet_socket_name).exists()
        for node_id, node in _list_living_nodes(head).items()
    )


def _start_guest_node(head: Any, address: str, folder: Path) -> None:
    """Join the cluster as a node that offers nothing, and that ends with the relay's session."""
    log = folder / "guest.log"
    with log.open("wb") as output:
        guest = subprocess.Popen(
            [
                *(sys.executable, "-m", "ray.scripts.scripts", "start", "--block"),
                *(f"--address={address}", f"--temp-dir={folder}", "--num-cpus=0", "--num-gpus=0"),
                f"--object-store-memory={_OBJECT_STORE_BYTES}",
                "--dashboard-agent-listen-port=0",
            ],
            stdout=output,
            stderr=output,
        )
    while all(node.temp_dir != str(folder) for node in _list_living_nodes(head).values()):
        if guest.poll() is not None:
            last_words = log.read_text(errors="replace").strip().rpartition("\n")[2]
            raise UnavailableError(
                f"This machine could not join the Ray cluster at {address} ({last_words[:300]}). "
                "Run the command on one of the cluster's nodes."
            )
        time.sleep(0.1)
