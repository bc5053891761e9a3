"""The Compose file and the Dockerfile, read so that their services can run as plain processes."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import yaml

from pmuplace.cluster.session import end_session
from tests.cluster.harness import ROOT, wait_until

COMPOSE_FILE = ROOT / "docker-compose.yml"
DOCKERFILE = (ROOT / "Dockerfile").read_text()
IMAGE_HOME = "/home/pmuplace"
ADDRESSES = {"ray-head": "127.0.0.2", "ray-worker": "127.0.0.3", "cli": "127.0.0.1"}
"""A loopback address stands in for each container's own."""


class UnsetError(Exception):
    """Compose would refuse to start."""


def read_services(variables):
    """The services after Compose's ``${NAME:-default}``, ``${NAME:?message}`` and ``$$``."""

    def substitute(match):
        name, kind, text = match.groups()
        if name is None:
            return "$"
        if kind == "?" and not variables.get(name):
            raise UnsetError(name)
        return variables.get(name) or text

    text = re.sub(r"\$\$|\$\{(\w+):([-?])([^}]*)\}", substitute, COMPOSE_FILE.read_text())
    return yaml.safe_load(text)["services"]


def read_instructions(keyword):
    return re.findall(rf"^{keyword} (.*)", DOCKERFILE, re.MULTILINE)


def read_neo4j_settings(service):
    """The lines that the Neo4j image writes to neo4j.conf for the service's environment."""
    return "".join(
        f"{name.removeprefix('NEO4J_').replace('_', '.').replace('..', '_')}={value}\n"
        for name, value in service["environment"].items()
        if name != "NEO4J_AUTH"
    )


class Container:
    """A service of the pmuplace image, with a folder for its files and only its own environment."""

    def __init__(self, name, service, outside):
        self._address = ADDRESSES[name]
        self._service = service
        self._process = None
        self.folder = Path(tempfile.mkdtemp(prefix="box", dir="/tmp"))
        image = dict(pair.split("=") for line in read_instructions("ENV") for pair in line.split())
        self.environment = {
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.defpath}",
            "HOSTNAME": self._address,
            **image,
            **service["environment"],
            "HOME": str(self.folder),
            "RAY_TMPDIR": str(self.folder),
            **outside,
        }
        # The kernels that the other tests compiled serve here too.
        self.environment.pop("NUMBA_CACHE_DIR", None)
        (configure,) = [line for line in read_instructions("RUN") if line.startswith("echo")]
        subprocess.run(configure.replace(IMAGE_HOME, str(self.folder)), shell=True, check=True)

    def run(self, command):
        return subprocess.run(
            _localize(command),
            env=self.environment,
            cwd=self.folder,
            capture_output=True,
            text=True,
        )

    def is_healthy(self):
        form, *command = self._service["healthcheck"]["test"]
        assert form == "CMD"
        return self.run(command).returncode == 0

    def start(self):
        """Run the service's command and wait for its health check, as ``up --wait`` does."""
        log = self.folder / "output"
        with log.open("wb") as output:
            self._process = subprocess.Popen(
                [*_localize(self._service["command"]), f"--node-ip-address={self._address}"],
                env=self.environment,
                cwd=self.folder,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
        wait_until(lambda: self._process.poll() is not None or self.is_healthy())
        assert self._process.returncode is None, log.read_text()

    def close(self):
        if self._process:
            end_session(self._process.pid, self.folder)
            self._process.wait()
        else:
            shutil.rmtree(self.folder)


def _localize(command):
    return [word.replace("ray-head:", f"{ADDRESSES['ray-head']}:") for word in command]
