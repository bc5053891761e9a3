"""What may be said of a run, in the words that every drawing and page uses."""

from collections.abc import Collection, Sequence
from dataclasses import fields

from pmuplace.model.result import Result
from pmuplace.model.study import CASES, Study
from pmuplace.model.verdict import NOISY, CaseVerdict, Verdict
from pmuplace.phrases import counted, name_some, respell_options
from pmuplace.report.analysis import Analysis

NO_FACTORS = (
    "has no error factors. They need an observed bus and the impedances of the grid's branches. "
    "A run from an earlier release gets them with `pmuplace solve --resume RUN`."
)

_FLAGS = {field.name: f"--{field.name.replace('_', '-')}" for field in fields(Study)}
_OUTAGES = {"pmu": "any one PMU", "line": "any one branch", "pmu-or-line": "any one PMU or branch"}

_ZIB_MODELS = {
    "strict": "an observed ZIB with one unobserved neighbour reveals it",
    "rules": "their equations are used one at a time, or for an enclosed group of ZIBs",
    "joint": "all their equations are solved together",
}
_NOISE_MODEL = (
    "A bus's error factor is the error of its estimated voltage in the intact grid, as a multiple "
    "of a PMU's own. Impedances and instrument transformers are taken as exact, so it is "
    "optimistic."
)
_STOPS = {
    "starts": "The search used all its starts.",
    "time-limit": "The search reached its time limit.",
    "stalled": "The search could not go on, though it had time left.",
    "interrupted": "The search was interrupted.",
    "cluster-lost": "The search lost its cluster.",
    "checkpoint": "This is a checkpoint of an unfinished search.",
}


def amount(value: float) -> str:
    """A cost, weight or bound, with every digit that was typed."""
    return f"{value:,.12g}" if abs(value) < 1e12 else f"{value:,.0f}"


def factor(value: float) -> str:
    """An error factor to three digits."""
    rounded = float(f"{value:.3g}")
    return f"{rounded:,g}" if rounded < 1e6 else f"{rounded / 1e6:,g} million"


def unit_noun(study: Study) -> str:
    return "substation unit" if study.by_substation else "PMU"


def study_name(study: Study) -> str:
    """The paper's case, or else the ZIB model and the outage."""
    for number, case in CASES.items():
        if case == (study.zib_model, study.outage):
            return f"Case {number}"
    return f"ZIBs {study.zib_model}, outage {study.outage}"


def describe_briefly(study: Study) -> list[str]:
    """A study in a few words for each thing that it sets."""
    return [f"ZIB model {study.zib_model}", f"outage {study.outage}", *option_names(study)]


def option_names(study: Study) -> list[str]:
    """What a study sets beyond its ZIB model and its outage."""
    names = [
        study.zibs != "auto" and ("firm ZIBs" if study.zibs == "firm" else "own ZIBs"),
        study.channels and counted(study.channels, "channel"),
        study.by_substation and "by substation",
        f"{1 + len(study.also)} cases" * bool(study.also),
        *(name.lower() for name in _planning_options(study) if name not in ("Cases", "Accuracy")),
        study.max_error is not None and f"error factor at most {study.max_error:g}",
    ]
    return [name for name in names if name]


def coverage(analysis: Analysis) -> str:
    """What the placement observes. It says "all" only where the checker does."""
    study, verdict = analysis.study, analysis.result.verdict
    buses = f"{len(analysis.plan.counted):,} buses"
    if any(len(case.weights) < len(case.grid.real_buses) for case in analysis.plan.each_case):
        buses += f" at or above {study.min_kv:g} kV"
    share = f"all {buses}" if verdict.observable else f"{verdict.observed:,} of {buses}"
    verb = "observes" if verdict.count == 1 else "observe"
    claim = f"{counted(verdict.count, unit_noun(study))} {verb} {share}"
    if verdict.cases:
        sizes = {len(case.weights) for case in analysis.plan.each_case}
        where = "in each of" if sizes == {len(analysis.plan.counted)} else "across"
        claim += f" {where} {len(verdict.cases)} cases"
    if study.max_error is not None:
        claim += f" within an error factor of {study.max_error:g}"
    if study.outage != "none":
        claim += f", even after losing {_OUTAGES[study.outage]}"
    return claim if verdict.valid else f"Study not met: {claim}"


def bound_of(result: Result) -> float | None:
    """The bound on the objective: on the count or the cost, or on what a budget observes."""
    return result.lower_bound if result.study.budget is None else result.observed_bound


def is_proven(result: Result) -> bool:
    """Whether the objective is proven best: the count, the cost, or what a budget observes."""
    if not result.verdict.valid:
        return False
    if result.study.budget is None:
        return result.optimal
    bound = result.observed_bound
    return bound is not None and bound <= result.verdict.observed_weight


def proof(result: Result) -> str:
    """How far the run is proven best, in one sentence."""
    study, bound = result.study, result.lower_bound
    if not result.verdict.valid:
        return "This placement fails the check, so nothing is proven of it."
    if study.budget is not None:
        return _budget_proof(result)
    if result.optimal and study.has_costs:
        return f"The cost, {amount(result.cost)}, is proven least."
    if result.optimal:
        return f"This is proven to be the fewest {unit_noun(study)}s that meet the study."
    best = f"The cost, {amount(result.cost)}, is" if study.has_costs else "The count is"
    if bound is None:
        return f"{best} not proven least, and no lower bound is known."
    return f"{best} not proven least: the lower bound is {amount(bound)}{_gap(result)}."


def _budget_proof(result: Result) -> str:
    study, bound = result.study, result.observed_bound
    best = f"the most that a budget of {_budget(study)} can observe"
    if study.weights:
        best += f" by weight ({amount(result.verdict.observed_weight)})"
    if is_proven(result):
        return f"This is proven to be {best}."
    if bound is None:
        return f"This is not proven to be {best}, and no bound is known."
    return f"This is not proven to be {best}: the upper bound is {amount(bound)}{_gap(result)}."


def _budget(study: Study) -> str:
    budget = study.budget or 0
    return amount(budget) if study.has_costs else counted(int(budget), f"new {unit_noun(study)}")


def _buses(ids: Collection[str]) -> str:
    return f"{'bus' if len(ids) == 1 else 'buses'} {name_some(ids)}"


def _gap(result: Result) -> str:
    if not result.gap:
        return ""
    return ", a gap under 0.1%" if result.gap < 0.001 else f", a gap of {result.gap:.1%}"


def by_case(verdict: Verdict) -> list[tuple[str, Verdict | CaseVerdict]]:
    """What fails in each case, with the words that say in which."""
    return [(f" in {case.grid}", case) for case in verdict.cases] or [("", verdict)]


def cautions(analysis: Analysis) -> list[str]:
    """What a reader has to know beside the headline."""
    result, verdict = analysis.result, analysis.verdict
    found = []
    for where, case in by_case(result.verdict):
        faults = {
            "Dark": case.unobserved,
            "Observed, but dark after an outage that the study covers": case.at_risk,
            "Derived by topology, but not determined by the impedances": case.rank_deficient,
        }
        if result.study.budget is not None:
            faults["Observed, but over the limit on errors"] = case.over_max_error
        found += [
            f"{fault}{where} ({counted(len(buses), 'bus')}): {name_some(buses)}."
            for fault, buses in faults.items()
            if buses
        ]
    if outside := len(verdict.dark_depth) - len(verdict.unobserved):
        found.append(f"Dark, but outside the study's scope: {counted(outside, 'bus')}.")
    if not is_proven(result) and result.stopped in _STOPS:
        found.append(_STOPS[result.stopped])
    noise = noise_warning(result.study, verdict, analysis.noisiest)
    return [*verdict.violations, *release_warning(analysis), *noise, *found]


def noise_warning(
    study: Study, verdict: Verdict, noisiest: Sequence[tuple[str, float]]
) -> list[str]:
    """The warning, if any case has a bus over ``NOISY``. ``noisiest`` is of the first grid."""
    found = []
    if noisy := [bus for bus, value in noisiest if value > NOISY]:
        found.append(
            f"{counted(len(noisy), 'bus has', 'buses have')} an error factor over {NOISY} "
            f"({name_some(noisy, 5)}). The voltage estimated at bus {noisy[0]} has "
            f"{factor(verdict.max_error_factor or 0)} times a PMU's own error."
        )
    for later in verdict.cases[1:]:
        if (worst := later.max_error_factor or 0) > NOISY:
            found.append(f"Error factors reach {factor(worst)} in {later.grid}.")
    if found and (study.max_error is None or study.max_error > NOISY):
        mend = f"To mend that, solve with `max_error` {NOISY}"
        mend += ", which needs a study without `channels`." if study.channels else "."
        found.append(respell_options(mend, _FLAGS))
    return [f"Too noisy for a state estimator: {' '.join(found)}"] if found else []


def release_warning(analysis: Analysis) -> list[str]:
    """The warning for a run that has no error factors, though today's checker would give them."""
    result, problem = analysis.result, analysis.problem
    if result.verdict.error_factor or any(branch.x is None for branch in analysis.grid.branches):
        return []
    lacks = "gave no error factors"
    if result.study.outage != "none" and (problem.balanced or problem.flow_meters):
        lacks += ", and did not check the rank of the equations after outages"
    return [
        f"Run {result.run} is from an earlier release, which {lacks}. "
        f"`pmuplace verify {result.run}` judges it afresh."
    ]


def assumptions(analysis: Analysis) -> list[tuple[str, str]]:
    """The study behind the verdict, as labels and sentences."""
    study, grid = analysis.study, analysis.grid
    size = f"{len(analysis.real_buses):,} buses and {len(grid.branches):,} in-service branches."
    if grid.equivalent_buses or grid.equivalent_branches:
        size += (
            f" Equivalents ({counted(len(grid.equivalent_buses), 'more bus')}, and "
            f"{len(grid.equivalent_branches):,} of the branches) are neither measured nor observed."
        )
    # A run from before runs kept their notices has its grid's.
    notices = analysis.result.notices or (*grid.provenance.notices, *analysis.problem.notices)
    failures = "None is provided for: one failure can leave buses dark."
    if study.outage != "none":
        failures = f"The loss of {_OUTAGES[study.outage]}, one at a time."
    return [
        ("Grid", size),
        ("Each unit", _measures(study)),
        ("Zero injection", _zero_injection(analysis)),
        ("Failures", failures),
        ("Check", _check(analysis)),
        *([("Errors", _NOISE_MODEL)] if analysis.verdict.error_factor else []),
        *_planning_options(study).items(),
        *(("Note", respell_options(notice, _FLAGS)) for notice in notices),
    ]


def _measures(study: Study) -> str:
    if study.by_substation:
        return "Measures every bus of its substation, and every branch at them."
    if study.channels:
        return f"Measures its bus and at most {counted(study.channels, 'branch')}."
    return "Measures its bus and every branch at it, and so observes each neighbour."


def _zero_injection(analysis: Analysis) -> str:
    study = analysis.study
    if study.zib_model == "none":
        return "Not relied on."
    zibs = counted(len(analysis.ids(analysis.problem.zibs)), "bus is", "buses are")
    source = "by the study's own choice"
    if study.zibs == "auto":
        source = "as the grid's file has it"
    elif study.zibs == "firm":
        source = "even when every generator and load in the grid's file is switched on"
    return (
        f"{zibs} taken to inject nothing (ZIBs), {source}. "
        f"Under the {study.zib_model} model, {_ZIB_MODELS[study.zib_model]}."
    )


def _check(analysis: Analysis) -> str:
    verdict = analysis.result.verdict
    if verdict.numerically_observable:
        # An earlier release, which gave no error factors, checked the rank only when intact.
        if analysis.study.outage != "none" and verdict.error_factor:
            return "By topology and by the rank of the equations, intact and after each outage."
        return "By topology, and for the intact grid also by the rank of the measurement equations."
    if verdict.rank_deficient:
        return "By topology, and by the rank of the measurement equations, which falls short."
    return "By topology: which buses are connected, and which inject nothing."


def _planning_options(study: Study) -> dict[str, str]:
    """A label and a sentence for each planning option that the study sets."""
    meters = (
        f"{counted(len(study.flow_meters), 'flow meter')} and "
        f"{counted(len(study.injection_meters), 'injection meter')}."
    )
    priced = (
        f"Given for {counted(len(study.costs), 'bus')}; any other site"
        if study.costs
        else "Each device"
        if study.has_site_costs
        else "Each site"
    )
    default = 1 if study.default_cost is None else study.default_cost
    least = name_some(f"{boi} at bus {bus}" for bus, boi in study.redundancy.items())
    accuracy = f"A bus counts only with an error factor of at most {study.max_error or 0:g}"
    accuracy += "." if study.outage == "none" else ", intact and after each outage."
    opening = f"Given for {counted(len(study.site_costs), 'bus')}; opening any other"
    opening = opening if study.site_costs else "Opening a"
    opening += f" substation costs {amount(study.site_cost or 0)} once, unless it has a unit."
    cases = f"It also has to suit {name_some(grid.name for grid in study.also)}."
    readings = (
        f"{counted(len(study.measure), 'phasor')} must be read directly, with nothing failed."
    )
    options = [
        ("Cases", study.also, f"{cases} The map and the scores are those of the first grid."),
        ("Existing", study.existing, f"Installed, and free, at {_buses(study.existing)}."),
        ("Required", study.require, f"A unit must stand at {_buses(study.require)}."),
        ("Forbidden", study.forbid, f"No unit may stand at {_buses(study.forbid)}."),
        ("Costs", study.has_costs, f"{priced} costs {amount(default)}."),
        ("Site costs", study.has_site_costs, opening),
        ("Readings", study.measure or study.measure_rules, readings),
        ("Weights", study.weights, f"Given for {counted(len(study.weights), 'bus')}."),
        ("Redundancy", study.redundancy, f"The least BOI is {least}."),
        ("Scope", study.min_kv, f"Buses below {study.min_kv or 0:g} kV may stay dark."),
        ("Meters", study.flow_meters or study.injection_meters, meters),
        ("Depth", study.max_depth, f"No bus is observed beyond depth {study.max_depth}."),
        ("Accuracy", study.max_error is not None, accuracy),
        ("Budget", study.budget is not None, f"At most {_budget(study)}."),
    ]
    return {label: sentence for label, is_set, sentence in options if is_set}
