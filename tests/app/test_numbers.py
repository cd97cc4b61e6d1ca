import pytest

from gridrisk.app.numbers import Cell, exact, with_error


@pytest.mark.parametrize(
    ("value", "stderr", "text"),
    [
        (0.091234, 0.00091, "0.0912 ± 0.0009"),
        (156.9347, 0.0234, "156.935 ± 0.023"),
        (12345.6, 431, "12300 ± 400"),
        (-0.0004, 0.5, "0.0 ± 0.5"),
        (1.234e-7, 5e-9, "(1.23 ± 0.05)e-7"),
    ],
)
def test_an_estimate_shows_the_digits_that_its_error_supports(value, stderr, text):
    assert with_error(value, stderr) == text


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (13.393272, "MW", "13.39"),
        (1663.467495, "MW", "1663.47"),
        (0.0207141, "MW", "0.02071"),
        (1.03553, "pu", "1.0355"),
        (94.2, "MW", "94.2"),
        (0.9999999999999, "", "1"),
        (3e-14, "MW", "0"),
        (3e-14, "", "3e-14"),
    ],
)
def test_exact_numbers(value, unit, text):
    assert exact(value, unit) == text


def test_a_bound_is_rounded_outwards():
    assert str(Cell(0.0, "", False, 0.0, 0.001211, None, None)) == "< 0.0013"
    assert str(Cell(1.0, "", False, 0.0, None, 1 - 0.001211, None)) == "> 0.9987"
