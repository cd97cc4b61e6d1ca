import pytest


@pytest.fixture
def table(ask):
    """`table(script)` gives the columns of the listing that a script prints last."""

    def columns(script):
        rows = list(ask(script).values[-1].values())
        return {name: [row[name] for row in rows] for name in rows[0]}

    return columns
