import pytest

SCRIPT = """
use std.ieee14@1
set load[*] { p ~ normal(sd = 5 %) }
scenario growth { set D3 { scale = 1.001 } }
scenario new_parts {
    bus 15
    line spur from 1 to 15 { x = 0.1 }
    generator A at 15 { size = 1 MW, FOR = 0.5 }
}
study today: montecarlo { network = dc }
study grown: montecarlo { network = dc, scenario = growth }
study built: montecarlo { network = dc, scenario = new_parts }
study reseeded: montecarlo { network = dc, scenario = growth, seed = 1 }
study exact: powerflow { network = dc }
"""


def test_shared_draws_show_a_difference_far_below_the_sampling_error(ask):
    (comparison,) = ask(f"{SCRIPT}compare mean(system.slack) in today, grown, built, reseeded, exact").json[
        "comparisons"
    ]
    today, *others = comparison["results"]
    grown, built, reseeded, exact = (each["difference"] for each in others)
    assert abs(grown["value"] - 0.0942) < 4 * grown["stderr"] < today["stderr"] / 100
    assert abs(built["value"] + 0.5) < 4 * built["stderr"] < today["stderr"]
    assert reseeded["stderr"] == pytest.approx(2**0.5 * today["stderr"], rel=0.03)
    assert exact == pytest.approx({"value": 219 - today["value"], "stderr": today["stderr"]})


def test_tables_are_set_side_by_side_even_where_an_element_is_new(run, ask):
    question = "compare mean(line[bus == 1].p) in today, built"
    lines = run(SCRIPT + question).out.splitlines()
    assert lines[-6].split() == ["branch", "today", "built", "built", "-", "today"]
    assert [line.split()[0] for line in lines[-4:]] == ["L1", "L2", "spur", "time"]
    assert ask(SCRIPT + question).json["comparisons"][0]["results"][1]["difference"]["value"]["spur"] is None
