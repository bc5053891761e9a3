"""pmuplace ingest, as a planner types it."""

HERE = ("--workers", 1, "--json")


def test_ingest_reports_counts(cli):
    ingested = cli("ingest", "case14", "--name", "small", "--json").json
    assert [ingested[key] for key in ("grid", "buses", "branches", "zibs")] == [
        "small",
        14,
        20,
        ["7"],
    ]
    assert cli("solve", "small", *HERE).json["count"] == 4
