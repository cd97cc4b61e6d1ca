"""How many examples a property gets. `EXAMPLES=30 pytest tests/properties` tries thirty times as many."""

import os
from random import Random

from hypothesis import HealthCheck, settings
from hypothesis import strategies as st

randoms = st.integers(0, 2**32).map(Random)


def examples(count):
    """The same ones in every run, and no verdict that rests on a clock."""
    count *= int(os.environ.get("EXAMPLES", "1"))
    return settings(
        max_examples=count, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
    )


def between(low, high):
    return st.integers(0, 1000).map(lambda step: round(low + (high - low) * step / 1000, 9))


def some_of(**choices):
    return st.fixed_dictionaries({}, optional=choices)
