"""pmuplace verify, as a planner types it."""

from pathlib import Path

HERE = ("--workers", 1, "--json")


def test_verify_exits_with_1_and_says_what_fails(cli):
    judged = cli("verify", "case14", "--pmus", "2,6,7,9", "--outage", "line", "--json")
    assert (judged.status, judged.json["valid"], judged.json["unobserved"]) == (1, False, [])
    assert ["7", "8"] in judged.json["critical_branches"]
    assert "7-8" in cli("verify", "case14", "--pmus", "2,6,7,9", "--outage", "line").out
    Path("pmus.txt").write_text("2\n6\n9\n")
    assert cli("verify", "case14", "--pmus", "@pmus.txt", "--case", 2).status == 0


def test_verify_takes_a_run_with_its_study_or_a_changed_one(cli):
    run = cli("solve", "case14", "--case", 2, "--channels", 2, *HERE).json["run"]
    assert cli("verify", run).status == cli("verify", "--run", run).status == 0
    assert cli("verify", "latest", "--outage", "pmu", "--json").json["critical_pmus"]
