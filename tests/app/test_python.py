import pickle

import numpy as np
import pytest

import gridrisk

SCRIPT = """use std.ieee14@1
let spread = 5 %
set load[*] { scale ~ normal(1, spread) }
study peak: montecarlo { samples = 3000 }
print mean(L1.p)
"""


@pytest.fixture(scope="module")
def session():
    return gridrisk.run_string(SCRIPT)


def test_the_public_surface():
    assert dir(gridrisk) == sorted(gridrisk.__all__)
    assert all(getattr(gridrisk, name) for name in gridrisk.__all__)
    with pytest.raises(AttributeError):
        _ = gridrisk.Interpreter


def test_python_gives_what_the_command_gives(ask):
    printed = ask(SCRIPT, "--set", "spread=8%").results
    session = gridrisk.run("study.grid", set={"spread": "8 %"})
    assert [result.to_dict() for result in session.results] == printed
    assert session.studies[0]["samples"] == 3000


def test_later_questions_meet_the_same_samples(session):
    flows = session.samples("L1.p")
    assert flows.shape == (3000,)
    assert float(session.results[0]) == pytest.approx(flows.mean(), rel=1e-13)
    assert session.ask("P(L1.p > 160) in peak").value == np.mean(flows > 160)
    assert session.samples("bus[*].v").shape == (3000, 14)


def test_arrays_and_frames(session):
    voltages = session.ask("mean(bus[*].v)")
    assert voltages.to_numpy() == pytest.approx(session.samples("bus[*].v").mean(axis=0), rel=1e-12)
    frame = voltages.to_frame()
    assert (list(frame.index), frame.loc["14", "stderr"]) == (list(voltages.labels), voltages.stderr["14"])
    assert session.ask("interval(bus[*].v, 90 %)").to_numpy().shape == (14, 2)
    assert session.ask("density(L1.p)").to_frame()["probability"].sum() == pytest.approx(1)
    with pytest.raises(TypeError, match="not one number"):
        float(voltages)


def test_bad_input_raises_with_its_diagnostics_and_changes_nothing(session):
    with pytest.raises(gridrisk.InputError) as caught:
        session.execute("remove D3\nprint mean(system.loses)")
    (diagnostic,) = pickle.loads(pickle.dumps(caught.value)).diagnostics
    assert (diagnostic.line, diagnostic.column, diagnostic.hint) == (2, 19, "did you mean `losses`?")
    assert session.ask("mean(L1.p)").notes == ()
    with pytest.raises(gridrisk.InputError, match="not one question"):
        session.ask("remove D3")
    with pytest.raises(gridrisk.InputError, match="there is no file"):
        gridrisk.run("missing.grid")


def test_going_on_with_more_statements():
    session = gridrisk.run_string(SCRIPT)
    (stale,) = session.execute("set D3 { p = 0 }\nmean(D3.p)")
    assert "the model has changed" in stale.notes[0]
    (fresh,) = session.execute("study again: powerflow\nprint D3.p")
    assert (fresh.value, fresh.study, len(session.results)) == (0, "again", 3)


def test_a_failed_assert_and_a_failed_study_raise():
    with pytest.raises(gridrisk.AssertFailed) as caught:
        gridrisk.run_string(SCRIPT + "assert mean(L1.p) < 0")
    assert caught.value.session.results[0].unit == "MW"
    with pytest.raises(gridrisk.StudyError, match="no solution"):
        gridrisk.run_string("use std.ieee14@1\nset load[*] { scale = 5 }\nstudy s: powerflow")


def test_failed_samples_warn_at_the_callers_line_and_are_nan():
    with pytest.warns(gridrisk.GridWarning, match="have no solution") as caught:
        session = gridrisk.run_string(SCRIPT.replace("normal(1, spread)", "normal(3.9, spread)"))
    assert caught[0].filename == __file__
    assert np.isnan(session.samples("L1.p")).sum() == session.studies[0]["failed"] > 0


def test_notebooks_get_escaped_tables_and_pictures(session):
    hostile = gridrisk.run_string('bus "<b>"\ngenerator at "<b>" { slack = true }\nstudy s: powerflow\nprint bus[*].v')
    assert "<td>&lt;b&gt;</td>" in hostile._repr_html_()
    picture = session.plot("density(L1.p)")
    assert picture.to_bytes().startswith(b"\x89PNG")
    assert "data:image/png;base64," in picture._repr_html_()
    assert "MW" in repr(picture)
