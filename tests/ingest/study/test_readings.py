"""The table of required readings, and the columns and keys that came with it."""

import pytest

from pmuplace import InputError
from pmuplace.ingest import read_readings, read_sites, read_study
from pmuplace.model.requirements import Requirement


def written(folder, text, name="table.csv"):
    (folder / name).write_text(text)
    return folder / name


def test_rows_say_what_to_read_and_where(tmp_path):
    text = "Type,From Bus,To Bus,Ckt,End,Note,Owner\nVoltage,8,,,,plant,us\n"
    text += ",1,2,,either,\ncurrent,4,5,B,to,\n"
    assert read_readings(written(tmp_path, text))["measure"] == [
        Requirement("voltage", "8", reason="plant"),
        Requirement("current", "1", "2"),
        Requirement("current", "4", "5", "B", "5"),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("type,bus,to\nflow,1,2\n", "line 2.*type must be voltage or current"),
        ("type,bus,to\ncurrent,1,\n", "needs both ends"),
        ("type,bus,to\nvoltage,1,2\n", "a voltage has one bus"),
        ("type,bus,to,at\ncurrent,1,2,3\n", "at must be one of the row's buses"),
        ("type,bus,status\nvoltage,1,0\n", "has no column 'status'"),
        ("type,bus,to,metered end\ncurrent,1,2,2\n", "has no column 'metered end'"),
        ("type,bus,to,circiut\ncurrent,1,2,B\n", "has no column 'circiut'"),
        ("type,bus\n", "no rows"),
        ("voltage,1\n", "has no header"),
    ],
)
def test_what_is_unclear_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_readings(written(tmp_path, text))


def test_site_costs_and_wirings_in_a_sites_table(tmp_path):
    text = "bus,cost,Site Cost,status,wiring\n1,5,90,,\n"
    text += "2,,,existing,1+3/B\n2,,,existing,Voltage only\n"
    assert read_sites(written(tmp_path, text)) == {
        "costs": {"1": 5},
        "site_costs": {"1": 90},
        "existing": ["2:1+3/B", "2:voltage"],
    }
    with pytest.raises(InputError, match="only an existing unit has a wiring"):
        read_sites(written(tmp_path, "bus,wiring\n2,1\n"))


def test_a_study_file_names_cases_beside_itself(tmp_path):
    text = 'also = ["winter.raw", "case30"]\n[measure-rules]\ntie-lines = true\n'
    text += '[[measure]]\ntype = "voltage"\nbus = 3\n'
    assert read_study(written(tmp_path, text, "study.toml")) == {
        "also": [str(tmp_path / "winter.raw"), "case30"],
        "measure": [Requirement("voltage", "3")],
        "measure_rules": {"tie_lines": True},
    }
