"""A short run of `make fuzz` for each format, and proof that it sees a fault."""

import warnings
from dataclasses import replace
from importlib import import_module

import numpy as np
import pytest
from support import ROOT

from gridrisk.app import scripts


@pytest.fixture
def fuzzer(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "tools")
    return import_module("fuzzing.trials").trial, import_module("fuzzing.verdicts").verdict_on


@pytest.mark.parametrize("kind", ["m", "mat", "raw", "cdf", "json", "dss"])
def test_mutated_networks_are_solved_or_refused(fuzzer, kind):
    trial, verdict_on = fuzzer
    found = [verdict_on(trial(0, number, [kind])) for number in range(16)]
    assert [verdict for verdict in found if verdict.fault] == []
    assert {"answered", "refused"} <= {verdict.outcome for verdict in found}


@pytest.mark.parametrize(
    ("broken_run", "fault"),
    [
        (lambda _: [][0], "IndexError at "),
        (lambda _: np.log(np.zeros(1)), "RuntimeWarning at "),
        (lambda _: warnings.warn("raw", stacklevel=1), "UserWarning at "),
        (lambda _: 2, "no diagnostic"),
        (lambda _: print("v = nan pu") or 0, "NaN is shown"),
        (lambda _: print('{"results": [{"value": null}]}') or 0, "no value and no reason"),
    ],
)
def test_a_planted_fault_is_found(fuzzer, monkeypatch, broken_run, fault):
    monkeypatch.setattr(scripts, "run", broken_run)
    trial, verdict_on = fuzzer
    assert fault in verdict_on(replace(trial(0, 0, ["m"]), content=b"")).fault
