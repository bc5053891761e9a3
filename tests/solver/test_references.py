"""Real grids against proven optima."""

import pytest

from pmuplace import Study, solve
from tests.references import case, rows

# Count and highest SORI in Cases 1 to 4, and the paper's counts in Cases 1 and 3.
PAPER = {
    "case14": ([(4, 19), (3, 15), (9, 39), (7, 33)], (4, 9)),
    "case_ieee30": ([(10, 52), (7, 36), (21, 85), (14, 57)], (10, 21)),
    "case39": ([(13, 52), (9, 37), (28, 96), (19, 69)], (13, 28)),
    "case57": ([(17, 72), (11, 48), (33, 130), (22, 90)], (17, 36)),
    "case118": ([(32, 164), (28, 147), (68, 309), (61, 283)], (32, 68)),
    "case300": ([(87, 432), (68, 344), (202, 767), (156, 604)], (91, 204)),
    "case2383wp": ([(746, 3288), (556, 2446), (1681, 5870), (1194, 4349)], (829, 1719)),
    "case3120sp": ([(992, 4182), (709, 2942), (2206, 7546), (1520, 5408)], (1131, 2263)),
}


@pytest.mark.parametrize("number", [1, 2, 3, 4])
@pytest.mark.parametrize("name", PAPER)
def test_the_papers_studies_are_proven(name, number):
    result = solve(case(name), Study.case(number), workers=1)
    assert (result.count, result.sori) == PAPER[name][0][number - 1]
    assert (result.lower_bound, result.stopped) == (result.count, "proven")


@pytest.mark.parametrize("number", [1, 2, 3, 4])
@pytest.mark.parametrize("name", list(PAPER)[:7])
def test_the_firefly_search_matches_the_paper_or_comes_near_the_minimum(name, number):
    starts = 2000 if name != "case2383wp" else 100
    result = solve(case(name), Study.case(number), method="firefly", starts=starts, workers=1)
    least = PAPER[name][0][number - 1][0]
    most = PAPER[name][1][number // 2] if number % 2 else max(least + 1, 1.1 * least)
    assert result.lower_bound <= least <= result.count <= most
    assert result.starts == starts


def is_quick(row):
    return row["grid"] in (*PAPER, "case1354pegase") and row["zib_model"] in ("strict", "joint")


@pytest.mark.parametrize("row", rows("optima.csv", is_quick))
def test_other_zib_models(row):
    zibs = row["zibs"] if row["zibs"] in ("auto", "all") else row["zibs"].split()
    study = Study(zib_model=row["zib_model"], outage=row["outage"], zibs=zibs)
    result = solve(case(row["grid"]), study, workers=1)
    assert (result.count, result.optimal) == (int(row["pmus"]), True)
    assert row["max_sori"] in ("", str(result.sori))


@pytest.mark.parametrize("row", rows("planning.csv"))
def test_planning(row):
    grid = case(row["grid"])
    kind, *_, value = row["study"].split(":")[0].split()
    costs = {bus.id: 10 + len(links) for bus, links in zip(grid.buses, grid.links, strict=True)}
    options = (
        {"costs": costs} if kind == "site" else {kind: int(value) if value.isdigit() else value}
    )
    result = solve(grid, Study(zib_model=row["zib_model"], **options), workers=1)
    found = result.verdict.observed if kind == "budget" else result.cost
    assert (found, result.optimal) == (int(row["optimum"]), True)
