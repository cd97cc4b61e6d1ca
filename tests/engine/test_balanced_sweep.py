"""The sweep on balanced networks. A warning would say that Newton's method had to stand in."""

import pytest
from support import use_case

CHANGES = {
    "radial": "",
    "five loops": "set branch[*] { in_service = true }",
    "a loop, a held voltage and a shared balance": (
        "set L36 { in_service = true }\nset load[*] { model = current }\nset G1 { share = 1 }\n"
        "generator at 25 { p = 0.3, v = 0.99, share = 2 }"
    ),
}


@pytest.mark.parametrize("change", CHANGES)
def test_it_agrees_with_newton(ask, change):
    studies = "".join(
        f"study {solver}: powerflow {{ solver = {solver}, tolerance = 1e-11 }}\nprint bus[*].v\nprint generator[*].p\n"
        for solver in ("newton", "sweep")
    )
    outcome = ask(f"{use_case('case33bw')}{CHANGES[change]}\n{studies}")
    assert "did not converge" not in outcome.err
    for by_newton, by_sweep in zip(outcome.values[:2], outcome.values[2:], strict=True):
        assert by_sweep == pytest.approx(by_newton, abs=1e-8)


def test_it_gives_the_published_losses_of_the_33_bus_feeder(ask):
    outcome = ask(use_case("case33bw") + "study s: powerflow { solver = sweep }\nprint system.losses")
    assert "did not converge" not in outcome.err
    assert outcome.values == pytest.approx([0.20268], abs=1e-5)
