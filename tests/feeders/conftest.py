import pytest


@pytest.fixture(params=["newton", "sweep"])
def solve(request, ask):
    def answers(model, *questions, options=""):
        study = f"\nstudy base: powerflow {{ solver = {request.param}, tolerance = 1e-11, {options} }}\n"
        return ask(model + study + "".join(f"print {each}\n" for each in questions)).values

    return answers
