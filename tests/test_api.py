"""What a notebook user gets: explanations, plots, reports and tables, with no store."""

import io
from dataclasses import replace
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import pmuplace
from pmuplace import InputError, Study
from tests.references import case
from tests.report import runs


@pytest.fixture(scope="module")
def run():
    return case("case14"), pmuplace.solve(case("case14"), Study.case(2), workers=1)


def test_explain_takes_a_bus_as_text_or_number(run):
    assert pmuplace.explain(*run, 8) == pmuplace.explain(*run, "8")
    assert pmuplace.explain(*run, 8)["observed_via"] == "ziir"
    with pytest.raises(InputError, match="no bus 99"):
        pmuplace.explain(*run, 99)


def test_compare_takes_one_grid_or_one_for_each_run(run):
    grid, result = run
    other = pmuplace.solve(case("case9"), workers=1)
    same = pmuplace.compare(grid, [result, pmuplace.solve(grid, workers=1)])
    assert [row["count"] for row in same["runs"]] == [3, 4]
    assert pmuplace.compare([grid, case("case9")], [result, other])["runs"][1]["grid"] == "case9"
    with pytest.raises(InputError, match="another version of grid case9"):
        pmuplace.compare(grid, [result, other])
    with pytest.raises(InputError, match="two results or more"):
        pmuplace.compare(grid, [result])


def test_a_plot_is_a_figure_that_shows_itself(run):
    figure = pmuplace.plot(*run, kind="error")
    assert isinstance(figure, Figure) and figure._repr_png_().startswith(b"\x89PNG")
    figure.savefig(io.BytesIO(), format="svg")
    with pytest.raises(InputError, match="`kind` must be one of placement"):
        pmuplace.plot(*run, kind="pie")


def test_a_report_goes_by_its_suffix(run, tmp_path):
    pmuplace.write_report(*run, tmp_path / "pmus.csv", table="pmus")
    assert len((tmp_path / "pmus.csv").read_text().splitlines()) == 1 + 3
    with pytest.raises(InputError, match="End it in one of"):
        pmuplace.write_report(*run, tmp_path / "pmus.doc")
    with pytest.raises(InputError, match="Expected a Grid"):
        pmuplace.write_report(run[1], run[0], tmp_path / "page.html")


def test_tables_have_a_row_for_each_bus_and_unit(run):
    grid, result = run
    assert [row["bus"] for row in grid.bus_table() if row["zero_injection"]] == ["7"]
    assert sum(row["boi"] for row in result.bus_table()) == result.sori
    assert [row["site"] for row in result.unit_table()] == ["2", "6", "9"]
    assert result.bus_table() == result.verdict.bus_table()


def test_html_views_say_what_is_proven_and_keep_names_as_text(run):
    grid, result = run
    assert "proven best" in result._repr_html_() and "not proven" not in result._repr_html_()
    assert "not proven" in replace(result, optimal=False)._repr_html_()
    failed = pmuplace.verify(grid, [2])._repr_html_()
    assert "NOT VALID" in failed and "Dark: 6, 7, 8," in failed
    assert "Too noisy" in runs.in_two_cases().result._repr_html_()
    assert "Too noisy" not in result._repr_html_()
    named = replace(grid, name="<b>", buses=(grid.buses[0]._replace(name="<i>"), *grid.buses[1:]))
    assert "&lt;b&gt;" in named._repr_html_() and "<i>" not in named._repr_html_()


@pytest.mark.parametrize(
    "slip", [{"store": "grids.db"}, {"resume": "latest"}, {"progress": True}, {"notify": True}]
)
def test_an_argument_of_the_wrong_kind_is_named_before_the_search(slip):
    with pytest.raises(InputError, match=f"`{next(iter(slip))}` must be a"):
        pmuplace.solve(case("case14"), **slip)


def test_a_result_is_no_placement(run):
    with pytest.raises(InputError, match="a list of bus ids, or a verdict's units"):
        pmuplace.verify(*run)


def test_the_mappings_of_a_result_or_a_grid_cannot_be_changed(run):
    result, areas = pmuplace.Result.from_json(run[1].to_json()), run[0].equipment.areas
    for mapping in (result.starts_by_node, result.verdict.boi, run[1].verdict.depth, areas):
        with pytest.raises(TypeError):
            mapping["1"] = 0


@pytest.mark.slow
def test_the_example_notebook_ends_in_a_map(tmp_path, monkeypatch):
    import nbclient
    import nbformat

    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    notebook = nbformat.read(Path(__file__).parents[1] / "examples" / "pandapower.ipynb", 4)
    nbclient.execute(notebook, cwd=str(tmp_path))
    shown = [
        output.data
        for cell in notebook.cells
        for output in cell.get("outputs", ())
        if "data" in output
    ]
    assert "9 PMUs" in shown[1]["text/html"] and "image/png" in shown[-1]
    assert (tmp_path / "report.html").exists()
