import pytest


@pytest.fixture(autouse=True)
def examples_from_the_seed_alone(monkeypatch):
    """Hypothesis mixes in the constants of every module loaded so far, so examples would depend on earlier tests."""
    from hypothesis.internal.conjecture import providers

    if hasattr(providers, "_local_constants"):
        monkeypatch.setattr(providers, "_get_local_constants", lambda: providers._local_constants)
