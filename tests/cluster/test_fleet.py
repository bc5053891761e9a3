"""Nodes that come, go or do not fit, on a real cluster."""

import itertools

import pytest

from pmuplace.cluster import open_pool
from pmuplace.deadline import Deadline
from pmuplace.errors import UnavailableError
from tests.cluster import jobs
from tests.cluster.harness import ROOT, wait_until


def test_a_cluster_with_no_free_cpu_is_given_up(cluster, monkeypatch, tmp_path):
    """Another search holds them all. The second relay is made less patient."""
    impatience = "from pmuplace.cluster import fleet; fleet._UNSTAFFED_SECONDS = 1"
    with open_pool(None, address=cluster.address):
        (tmp_path / "sitecustomize.py").write_text(impatience)
        monkeypatch.syspath_prepend(tmp_path)
        with (
            pytest.raises(UnavailableError, match="No worker could start for 1 s"),
            open_pool(None, address=cluster.address),
        ):
            pass


def test_nodes_may_join_and_leave_mid_run(cluster):
    """A new node is used up to ``workers``, and no batch is lost or repeated when it dies."""
    with open_pool(None, workers=2, address=cluster.address) as pool:
        assert pool.size == 1
        results = pool.run(jobs.nap, 0.02, itertools.count(), Deadline(120))
        seen = [next(results)]
        newcomer = cluster.add_node(cpus=3)
        while len({done.node for done in seen}) < 2:
            seen.append(next(results))
        newcomer.kill()
        seen += itertools.islice(results, 20)
        assert [done.value for done in seen] == list(range(len(seen)))
        assert seen[-1].node == seen[0].node
        assert pool.peak_size == 2


def test_a_node_with_another_pmuplace_is_not_used(cluster, tmp_path):
    """Joining mid-run it is left out with a notice; there from the start, it is an error."""
    (tmp_path / "pmuplace-99.0.dist-info").mkdir()
    (tmp_path / "pmuplace-99.0.dist-info" / "METADATA").write_text("Name: pmuplace\nVersion: 99.0")
    notices = []
    with open_pool(None, address=cluster.address, notify=notices.append) as pool:
        cluster.add_node(PYTHONPATH=f"{tmp_path}:{ROOT}")
        wait_until(lambda: pool.size and notices)
        assert len({done.node for done in pool.run(jobs.nap, 0.02, range(9), Deadline())}) == 1
        assert pool.peak_size == 1
    (notice,) = notices
    assert "left out" in notice and "has pmuplace 99.0" in notice
    with (
        pytest.raises(UnavailableError, match=r"has pmuplace 99\.0, but this machine has"),
        open_pool(None, address=cluster.address),
    ):
        pass
