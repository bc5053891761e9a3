"""MATPOWER scripts are programs: each statement is applied, reported or refused."""

import math

import numpy as np
import pytest
from scipy.io import savemat

from pmuplace.errors import InputError
from pmuplace.ingest import limits, read_grid
from pmuplace.ingest.formats.matpower.expressions import evaluate
from pmuplace.ingest.sources import case_files
from tests.ingest.reading import FIVE, SAMPLES, branch, bus, ends, notices, sample


@pytest.mark.slow
def test_named_cases_read():
    """All 78 are found. Those of over 2 MB are left to the benchmark, for time."""
    cases = case_files()
    assert len(cases) == 78
    for name, path in cases.items():
        if path.stat().st_size < 2e6:
            assert "not applied" not in notices(read_grid(name)), name


@pytest.mark.parametrize(
    ("name", "zibs"),
    [("case14", 1), ("case39", 10), ("case57", 15), ("case300", 65), ("case2383wp", 552)],
)
def test_zib_counts_of_named_cases(name, zibs):
    assert len(read_grid(name).zibs) == zibs


def test_named_cases_with_arithmetic():
    """One converts ohms after its tables, and one has expressions in its cells."""
    assert read_grid("case33bw").branches[0].r == pytest.approx(0.0922 / (12.66**2 / 10))
    assert read_grid("case533mt_hi").buses[0].base_kv == pytest.approx(135 / math.sqrt(3))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("[1 -2, 3 - 4, 5-6]", [[1, -2, -1, -1]]),
        ("-2^2 + 2^-1", [[-3.5]]),
        ("[a' (2:3)']", [[7, 2], [8, 3]]),
        ("a(end) * 1d2", [[800]]),
        ("1./a(a > 7)", [[0.125]]),
        ("[a; a]", [[7, 8], [7, 8]]),
        ("find(~(a == 7) & 1)", [[2]]),
    ],
)
def test_expressions_follow_matlab(text, expected):
    assert evaluate(text, {"a": np.array([[7.0, 8.0]])}).tolist() == expected


def test_comments_and_continuations_within_tables(read):
    text = sample(
        "five.m",
        *(
            "  2 3 0.01 0.1",
            "% 1 5 0 1 ]; it's out\n%{\n1 4 0 1\n%}\n  2, 3, ... to Town\n 1/100, 0.1",
        ),
        *("'Ford'", "'100% O''Hare; ]'"),
    )
    grid = read("a.m", text)
    assert (ends(grid), branch(grid, "2", "3").r) == (FIVE, 0.01)
    assert bus(grid, "2").name == "100% O'Hare; ]"


@pytest.mark.parametrize(
    ("statements", "branches", "zibs"),
    [
        ("define_constants; mpc.branch(5, BR_STATUS) = 1;", 6, "24"),
        ("mpc.branch(1, :) = [];", 4, "24"),
        ("mpc.branch(end+1, :) = [1 5 0 1 0 0 0 0 0 0 1];", 6, "24"),
        ("mpc.branch = [mpc.branch; mpc.branch(1, :)];", 6, "24"),
        ("mpc.bus(mpc.bus(:, 1) == 2, 3) = 9;", 5, "4"),
        ("[GEN_BUS, ~, ~, ~, ~, ~, ~, ON] = idx_gen;\nmpc.gen(:, ON) = 1;", 5, "2"),
        ("on = 0;\nif on\n mpc.bus(2, 3) = 1;\nelse\n mpc.bus(4, 3) = 1;\nend", 5, "2"),
        ("if 0, f(); elseif 1, mpc.bus(2, 4) = 1; else, g(); end", 5, "4"),
        ("mpc.dcline = [2 3 1; 4 5 0];", 5, "4"),
        ("mpc.gencost(:, 5) = f(1); mpc.gen(:, 9) = g(2); disp('done')", 5, "24"),
        ("return\nmpc.bus(2, 3) = 1;", 5, "24"),
        ("end\nfunction helper\nmpc.bus(2, 3) = 1;\nend", 5, "24"),
    ],
)
def test_statements_after_the_tables_are_applied(read, statements, branches, zibs):
    grid = read("a.m", sample("five.m") + statements)
    assert (len(grid.branches), "".join(grid.zibs)) == (branches, zibs)
    assert "not applied" not in notices(grid)


@pytest.mark.parametrize(
    "statement",
    [
        "mpc = scale_load(2, mpc);",
        "mpc.bus(:, 3) = rand(5, 1);",
        "k = pick(); mpc.branch(k, 11) = 0;",
        "for k = 1:2, mpc.branch(k, 11) = 0; end",
        "if unknown, mpc.gen(2, 8) = 1; end",
        "if unknown, return; end, mpc.gen(2, 8) = 1;",
        "mpc.branch(f(), :) = [];",
        "mpc.gen(:, 9) = f(); mpc.gen(mpc.gen(:, 9) > 0, 8) = 0;",
        "mpc.branch(:, 4) = f(); mpc.branch(mpc.branch(:, 4) > 1, 11) = 0;",
        "mpc.dcline = load('dc.txt');",
        "run_my_changes",
        "system('echo no')",
        "mpc.bus(1e8, 3) = 1;",
    ],
)
def test_unknown_change_to_topology_or_injections_is_refused(read, statement):
    with pytest.raises(InputError, match=r"a\.m, line 25: .* could change topology or injections"):
        read("a.m", sample("five.m") + statement)


def test_unknown_change_to_impedances_is_reported(read):
    grid = read("a.m", sample("five.m") + "mpc.branch(:, [3 4]) = convert(mpc);")
    assert ends(grid) == FIVE
    assert {branch.x for branch in grid.branches} == {None}
    assert "Line 25" in notices(grid)


def test_equipment(read):
    text = sample("five.m", "0 0 1 1 0 110", "0 0 7 1 0 110") + "mpc.dcline = [3 5 1; 2 5 0];"
    facts = read(
        "a.m", text + "mpc.gen(3:4, :) = [mpc.gen(1, :); 3 0 0 0 0 1 1 1 9999 0];"
    ).equipment
    assert (facts.switched_off, facts.dc_terminals) == (("2", "4"), ("3", "5"))
    assert facts.capacities == {"1": 200, "3": None, "4": 100}
    assert facts.areas == {"1": "1", "2": "1", "3": "1", "4": "7", "5": "1"}


def test_zibs_that_rest_on_a_generator_being_off():
    grid = read_grid("case_ACTIVSg2000")
    assert (len(grid.equipment.switched_off), len(grid.zibs)) == (92, 484)


@pytest.mark.parametrize(
    ("table", "zibs", "terminals"),
    [
        ("mpc.convdc = {\n1 2 1 1\n};", "4", "2"),
        ("mpc.convdc = {};", "24", ""),
        ("mpc.dcline = {2 3 1};", "4", "23"),
        ("%column_names% status busdc_i busac_i\nmpc.dcconv = {\n1 2 4\n0 1 2\n};", "2", "4"),
        ("%column_names% pref gen_bus\nmpc.ndgen = [2 4];", "2", ""),
        ("%column_names% storage_bus ps\nmpc.ne_storage = [2 4];", "24", ""),
    ],
)
def test_tables_of_powermodels(read, table, zibs, terminals):
    """They may stand between braces, and name their columns in any order."""
    grid = read("a.m", sample("five.m") + table)
    assert ("".join(grid.zibs), "".join(grid.equipment.dc_terminals)) == (zibs, terminals)


def test_version_1_and_other_struct_names(read):
    text, clean = sample("five.m"), read_grid(SAMPLES / "five.m").fingerprint
    old = text.replace("function mpc", "function [baseMVA, bus, gen, branch]").replace("mpc.", "")
    assert read("a.m", old.partition("\n")[2]).fingerprint == clean
    assert read("a.m", old).fingerprint == clean
    assert read("a.m", text.replace("mpc", "grid")).fingerprint == clean


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("  4 5 0.01", "  4 9 0.01", "line 20: bus '9' is not among the buses"),
        ("  4 5 0.01 0.1", "  4 5", "line 20: .* 9 columns"),
        ("  4 1 0 0", "  3 1 0 0", "line 9: bus '3' is defined twice"),
        ("  4 1 0 0", "  4 1 NaN 0", "line 9: column 3"),
        ("1.05 0 1;\n];", "1.05 0 1;", "line 16: .* cut short"),
        ("  4 1 0 0", "  4 5 0 0", "line 9: bus type 5 is not known"),
        ("1.05 0 1;", "1.05 0 -1;", "line 22: branch status -1 is not known"),
        ("mpc.gen", "%column_names% a b\nmpc.convdc = [1 2];\nmpc.gen", "no column busac_i"),
        ("mpc.gen", "mpc.generators", "no gen table"),
    ],
)
def test_faults_name_their_line(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read("a.m", sample("five.m", old, new))


@pytest.fixture
def case():
    return {
        "baseMVA": 100,
        "bus": np.array([[k, 1, k // 3, 0, 0, 0, 1, 1, 0, 110] for k in (1, 2, 3)], np.uint8),
        "gen": np.array([[1, 0, 0, 0, 0, 1, 100, 1]]),
        "branch": np.array([[k, k + 1, 0, 0.1, 0, 0, 0, 0, 0, 0, 1] for k in (1, 2)]),
        "bus_name": np.array([["A"], ["Bee"], ["C"]], dtype=object),
    }


@pytest.mark.parametrize("struct", ["mpc", "other", None])
def test_mat_files(tmp_path, case, struct):
    """The tables may be in a struct of any name, or loose."""
    savemat(path := tmp_path / "a.mat", {struct: case} if struct else case, do_compression=True)
    grid = read_grid(path)
    assert (ends(grid), grid.zibs, bus(grid, "2").name) == (["1-2", "2-3"], ("2",), "Bee")


def test_mat_files_that_are_refused(tmp_path, read, case, monkeypatch):
    savemat(path := tmp_path / "a.mat", {"mpc": case}, do_compression=True)
    with pytest.raises(InputError, match="cut short"):
        read("b.mat", path.read_bytes()[:-20])
    savemat(plain := tmp_path / "plain.mat", case)
    with pytest.raises(InputError, match="damaged"):  # SciPy alone crashes on an unknown type.
        read("b.mat", plain.read_bytes().replace(b"\x09\0\0\0\xb0", b"\x63\0\0\0\xb0"))
    with pytest.raises(InputError, match="-v7"):
        read("c.mat", b"MATLAB 7.3 MAT-file")
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 100)
    with pytest.raises(InputError, match="unpacks to more"):
        read_grid(path)
