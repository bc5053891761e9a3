"""pmuplace export, as a planner types it."""

import pytest


def test_export_and_import_move_a_grid_with_its_runs(cli, filled):
    """A second import adds nothing."""
    assert cli("export", "a.json").out == "Wrote 1 grid and 2 runs to a.json.\n"
    assert cli("import", "a.json", "--db", "b.db", "--json").json[0]["runs_added"] == 2
    again = cli("import", "a.json", "--db", "b.db")
    assert again.out.splitlines()[-1].split() == ["case14", "no", "0", "2"]


@pytest.mark.parametrize("name", ["pmus.csv", "grid.GraphML", "map.geojson"])
def test_export_points_to_report_for_other_formats(cli, name):
    """It would otherwise write JSON under a misleading name."""
    outcome = cli("export", name)
    assert outcome.status == 2
    assert f"pmuplace report RUN -o {name}" in outcome.err
