"""What the summaries and the comparison say of error factors."""

from pmuplace.report.text.comparison import comparison_json, print_comparison
from pmuplace.report.text.summary import print_batch, print_result, print_verdict
from tests.report import runs


def test_a_noisy_placement_is_warned_of_with_its_mend(capsys):
    run = runs.with_a_coupler()
    print_result(run.grid, run.result)
    solved = capsys.readouterr().out
    print_verdict(run.grid, run.study, run.verdict)
    for printed in (solved, capsys.readouterr().out):
        assert "1 bus has an error factor over 10 (4)" in printed
        assert "solve with --max-error 10." in printed
        assert "at most 142, at bus 4; 3 critical phasors" in printed


def test_a_precise_placement_gets_one_line_and_one_without_impedances_none(capsys):
    for run, lines in ((runs.on_case14(), 1), (runs.with_meters(), 0)):
        print_result(run.grid, run.result)
        assert capsys.readouterr().out.lower().count("error factor") == lines


def test_runs_are_compared_by_their_worst_factor(capsys):
    compared = [runs.on_case14(), runs.with_a_coupler(), runs.with_meters()]
    print_comparison(compared)
    row = next(line for line in capsys.readouterr().out.splitlines() if "error factor" in line)
    assert row.split()[-3:] == ["0.696", "142", "-"]
    worst = [run["max_error_factor"] for run in comparison_json(compared)["runs"]]
    assert worst == [run.verdict.max_error_factor for run in compared]


def test_noise_in_a_later_case_is_warned_of_with_a_mend_that_the_study_allows(capsys):
    run = runs.in_two_cases()
    print_result(run.grid, run.result)
    solved = capsys.readouterr().out
    print_verdict(run.grid, run.study, run.result.verdict)
    worst = f"{run.result.verdict.cases[1].max_error_factor:.3g}"
    for printed in (solved, capsys.readouterr().out):
        assert f"Too noisy for a state estimator: Error factors reach {worst} in later." in printed
        assert "--max-error 10, which needs a study without --channels." in printed
        assert "at bus 4 in coupler;" in printed


def test_a_batch_gives_the_worst_factor_of_any_case(capsys):
    result = runs.in_two_cases().result
    print_batch([("two", result)])
    assert f"{result.verdict.cases[1].max_error_factor:.3g}" in capsys.readouterr().out.split()
