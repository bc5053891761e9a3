"""Formats are told by content, and those that are not read are refused by name."""

import gzip
import pickle

import pytest

from pmuplace.errors import InputError
from pmuplace.ingest.detection import recognise

STARTS = [
    ("dgs", "* export\n$$General;ID(a:40);Descr(a:40);Val(a:40)\n1;Version;5.0\n"),
    ("epc", "title\nWinter peak\n!\ncomments\n!\n"),
    ("aux", '// case\nDATA (Bus, [BusNum,BusName])\n{\n1 "A"\n}\n'),
    ("aux", 'Bus (Number,Name,\n   NomkV)\n{\n1 "A" 138\n}\n'),
    ("xiidm", '<?xml version="1.0"?>\n<n:network xmlns:n="http://www.powsybl.org/schema/iidm/1_9"'),
    ("rawx", '{"general": {"version": "36.0"},\n"network": {"caseid": {"fields": []'),
    ("psse", "0 100.0\nold\ncase\n1,3,0,0,0,0,1,1,0,'A',138,1\n0\n"),
    ("psse", "@!IC,SBASE,REV\n0, 100.00, 36\n"),
    ("pypsa", b"\x89HDF\r\n\x1a\n\0\0_NCProperties\0"),
    ("pypsa", b"CDF\x02\0\0"),
    ("csv", "title\nfrom,to\n1,2\n"),
    ("csv", "# edges\n1 2\n2 3\n"),
]


@pytest.mark.parametrize(("format", "start"), STARTS)
def test_content_tells_the_format(write, format, start):
    assert recognise(write("grid.dat", start)) == format


@pytest.mark.parametrize("format", ["dgs", "epc", "aux", "xiidm", "rawx"])
def test_extension_tells_the_format_where_content_does_not(write, format):
    assert recognise(write(f"grid.{format.upper()}", "1,2\n2,3\n")) == format


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.sav", bytes(range(256)), "Export the case as RAW"),
        ("a.PWB", bytes(range(256)), "PowerWorld.*AUX"),
        ("a.pfd", bytes(range(256)), "PowerFactory.*DGS"),
        ("a.h5", b"\x89HDF\r\n\x1a\n\0\0", "HDF5.*export_to_netcdf"),
        ("a.json", pickle.dumps({"bus": 1}), "pickle"),
        ("a.csv", gzip.compress(b"from,to\n1,2\n"), "Unpack it"),
        ("a.json", '{"version": "1.9", "id": "a", "caseDate": "2020"}', "as XIIDM"),
        ("a.json", '{"bus": {"1": {"source_id": ["bus", 1]}}}', "PowerModels"),
        ("a.txt", "@prefix cim: <urn:cim> .\n", "CIM.*RDF/XML"),
        ("a.txt", "%%MatrixMarket matrix\n3 3 2\n1 2\n2 3\n", "Matrix Market"),
        ("a.dat", "BEGIN 1\nNODE 1\nNODE 2\nBEGIN 2\n", "not recognised"),
        ("a.dat", "1 3 0.5\n2 1 0.7\n3 1 0.2\n", "not recognised"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_formats_are_refused_by_name(write, name, content, message):
    with pytest.raises(InputError, match=message):
        recognise(write(name, content))
