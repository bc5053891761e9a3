"""A study is checked once, and then cannot change."""

import copy
import json
import operator
import pickle
from dataclasses import asdict, replace

import numpy as np
import pytest

from pmuplace import InputError, Study

MAPPINGS = {"costs": {1: 2.5}, "weights": {1: 3}, "redundancy": {1: 2}, "substations": {1: "N"}}


@pytest.mark.parametrize(
    "change",
    [
        lambda mapping: operator.setitem(mapping, "1", -1),
        lambda mapping: operator.delitem(mapping, "1"),
        lambda mapping: operator.ior(mapping, {"1": -1}),
        lambda mapping: mapping.update({"1": -1}),
        lambda mapping: mapping.setdefault("2", -1),
        lambda mapping: mapping.pop("1"),
        lambda mapping: mapping.popitem(),
        lambda mapping: mapping.clear(),
    ],
)
def test_no_mapping_can_be_changed(change):
    for study in (Study(**MAPPINGS), Study(), pickle.loads(pickle.dumps(Study(**MAPPINGS)))):
        for name in MAPPINGS:
            with pytest.raises(TypeError, match="cannot be changed"):
                change(getattr(study, name))


def test_a_study_shares_nothing_with_its_arguments_or_its_json():
    costs = {"1": 2.0}
    study = Study(costs=costs)
    costs["1"] = study.to_json()["costs"]["1"] = -1
    assert study.costs == {"1": 2.0}


def test_a_study_is_still_an_ordinary_value():
    study = Study.case(2, flow_meters=[(1, 2)], **MAPPINGS)
    copies = [
        copy.copy(study),
        copy.deepcopy(study),
        pickle.loads(pickle.dumps(study)),
        replace(study),
        Study(**json.loads(json.dumps(asdict(study)))),
        Study(**json.loads(json.dumps(study.to_json()))),
    ]
    assert {study, *copies} == {study}
    assert replace(study, costs=study.costs | {"2": 1}).costs == {"1": 2.5, "2": 1}


def test_numpy_numbers_become_built_in_ones():
    study = Study.case(np.int64(2), costs={np.int64(1): np.float32(2)}, channels=np.int8(2))
    assert json.loads(json.dumps(study.to_json()))["costs"] == {"1": 2}


def test_an_option_overrides_the_case_as_a_flag_does():
    assert Study.case(2, outage="line") == Study(zib_model="rules", outage="line")


@pytest.mark.slow
def test_a_pandas_series_gives_values_by_bus():
    import pandas

    assert Study(costs=pandas.Series({4: 2.5})).costs == {"4": 2.5}


@pytest.mark.parametrize(
    "options",
    [
        {"costs": {1: float("nan")}},
        {"redundancy": {1: 1.5}},
        {"substations": {1: None}},
        {"flow_meters": [{"from": 1, "to": 2}]},
        {"channels": True},
        {"existing": "12"},
        {"phases": [0]},
    ],
)
def test_a_refusal_names_the_field(options):
    [name] = options
    with pytest.raises(InputError, match=f"`{name}`"):
        Study(**options)
