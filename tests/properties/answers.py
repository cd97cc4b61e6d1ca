"""Running a script that must succeed, and comparing what it prints."""

import warnings

from pytest import approx

import gridrisk


def session_of(text):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gridrisk.GridWarning)
        return gridrisk.run_string(text)


def answers(text, questions):
    """Every number, by its question and its row."""
    results = session_of(text + "".join(f"\nprint {question}" for question in questions)).results
    return {
        (question, label): float(value)
        for question, result in zip(questions, results, strict=True)
        for label, value in (result.value if result.labels else {None: result.value}).items()
    }


def assert_same(found, expected):
    assert found.keys() == expected.keys(), (found, expected)
    others = {key: (found[key], each) for key, each in expected.items() if found[key] != approx(each, 1e-7, 1e-7)}
    assert not others, others
