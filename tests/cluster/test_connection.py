"""Joining an existing cluster, and the reasons given when that cannot be done."""

import socket
import subprocess
import sys

import pytest

from pmuplace.cluster import open_pool, ray_pool
from pmuplace.errors import UnavailableError
from tests.cluster import jobs
from tests.cluster.harness import ROOT


def refusal(address, **options):
    with pytest.raises(UnavailableError) as raised, open_pool(None, address=address, **options):
        pass
    return str(raised.value)


def test_a_closed_port_is_refused(may_start_ray):
    """Ray by itself would retry it for minutes."""
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}"
        assert f"head at {address} cannot be reached" in refusal(address)


def test_a_silent_port_is_given_up(may_start_ray, monkeypatch):
    """Something listens, but never answers."""
    monkeypatch.setattr(ray_pool, "SILENCE_SECONDS", 1.0)
    monkeypatch.setenv("RAY_AUTH_TOKEN", "any")
    with socket.create_server(("127.0.0.1", 0)) as silent:
        assert "did not answer within 1 s" in refusal(f"127.0.0.1:{silent.getsockname()[1]}")


@pytest.mark.parametrize(
    ("settings", "advice"),
    [
        ({"RAY_AUTH_TOKEN": "not-the-token"}, "Set RAY_AUTH_TOKEN"),
        ({"RAY_AUTH_TOKEN": ""}, "Set RAY_AUTH_TOKEN"),
        ({"RAY_AUTH_MODE": "disabled"}, "Set RAY_AUTH_TOKEN"),
        ({"RAY_AUTH_TOKEN": "", "RAY_AUTH_TOKEN_PATH": "no-such-file"}, "missing, unreadable"),
    ],
    ids=["wrong", "missing", "disabled", "no file"],
)
def test_a_bad_token_is_named(cluster, monkeypatch, tmp_path, settings, advice):
    """The message says what to set, and shows no token."""
    for name, value in {"HOME": str(tmp_path), **settings}.items():
        monkeypatch.setenv(name, value)
    message = refusal(cluster.address)
    assert advice in message
    assert "not-the-token" not in message


@pytest.mark.parametrize(
    ("pretence", "named"),
    [
        ("import ray; ray.__version__ = '2.0.1'", "this machine has Ray 2.0.1 on"),
        (
            "import ray._private.utils as u, ray\n"
            "u.compute_version_info = lambda: (ray.__version__, '3.9.1')",
            "on Python 3.9.1. Install",
        ),
    ],
    ids=["ray", "python"],
)
def test_another_ray_or_python_is_named(cluster, monkeypatch, tmp_path, pretence, named):
    """The relay is made to report another version than the head's."""
    (tmp_path / "sitecustomize.py").write_text(pretence)
    monkeypatch.syspath_prepend(tmp_path)
    assert named in refusal(cluster.address)


def test_a_failing_warm_up_is_named(cluster):
    """Actors are not started again and again."""
    assert "no kernels here" in refusal(cluster.address, warm_up=jobs.fail_warm_up)


def test_a_program_keeps_its_own_ray(cluster):
    """Its connection and its objects outlast a pool."""
    program = f"""
import ray
from pmuplace.cluster import open_pool
ray.init({cluster.address!r})
kept = ray.put("kept")
with open_pool(None, address=ray.get_runtime_context().gcs_address) as pool:
    print(pool.size)
print(ray.get(ray.remote(lambda text: text.upper()).remote(kept)))
"""
    done = subprocess.run([sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True)
    assert done.stdout.split() == ["1", "KEPT"], done.stderr
