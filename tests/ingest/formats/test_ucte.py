"""UCTE-DEF: couplers and X-nodes."""

import pytest

from pmuplace.errors import InputError
from tests.ingest.reading import branch, bus, ends, notices, sample


def with_x_node(load, *lines):
    node = f"##ZXX\nXBORDE21              0 0 220.00 {load:7.2f} 0.00000 0.00000 0.00000\n##L\n"
    halves = "".join(f"XBORDE21 {end} 1 {on} 0.0000 24.200 0.000000\n" for end, on in lines)
    return sample("five.uct", "##L\n", node + halves)


def test_x_node_joins_two_halves_into_a_tie_line(read):
    grid = read("a.uct", with_x_node(0, ("DNODE121", 0), ("DNODE321", 0)))
    assert branch(grid, "DNODE121", "DNODE321").x == pytest.approx(0.1)
    assert grid.provenance.left_out == ("XBORDE21",)
    assert "border node" in notices(grid)


def test_line_that_leaves_the_model_is_an_injection(read):
    assert read("a.uct", with_x_node(0, ("DNODE221", 0))).zibs == ("DNODE451",)
    assert len(read("a.uct", with_x_node(0, ("DNODE221", 8))).zibs) == 2


def test_x_node_with_an_injection_between_two_lines_stays_a_bus(read):
    grid = read("a.uct", with_x_node(50, ("DNODE121", 0), ("DNODE321", 0)))
    assert not bus(grid, "XBORDE21").zero_injection


def test_couplers(read):
    closed, opened = (
        read("a.uct", sample("five.uct", "DNODE321 1 0", f"DNODE321 1 {status}")) for status in "27"
    )
    assert (bus(closed, "DNODE321").id, len(ends(closed))) == ("DNODE221", 4)
    assert opened.provenance.left_out == ("DNODE321",)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (sample("five.uct").partition("##L")[0], "no ##L block"),
        (sample("five.uct").partition(" 110.0 220.0")[0], "line 17: .*cut short"),
        (sample("five.uct", "DNODE221 DNODE321", "DNODE221 DNODE921"), "line 13: bus 'DNODE921'"),
    ],
    ids=["no lines", "cut", "unknown node"],
)
def test_faults_name_their_line(read, text, message):
    with pytest.raises(InputError, match=message):
        read("a.uct", text)
