import hashlib
from pathlib import Path

import pytest
from support import ROOT, command

# A published version never changes. To correct a case, add a new version and its hash.
PUBLISHED = {
    "billinton5@1": "920edf0aceb1f2e31dc17645bed964e99a3653d3ca9bc7958143f086fea35647",
    "ieee118@1": "1a2a5fd6114279a00df77884dfe459739a24e1eaba26b400be42506999436d01",
    "ieee123@1": "b3e5bcae6494fbfcb006a1f634d5ae7779b2ca6af63f66cb548cfe71763c6d35",
    "ieee13@1": "a360bbd3442cdf8c7cc89c03140da2358d2ecaa7eb23f4dcb6fc2a01b8aa042d",
    "ieee14@1": "32334624e73a84c0eca805e9a0a8bee1928bdadad29d28d3ea4fe65859286449",
    "ieee14_allan@1": "a0629d46bbed90eb20b6b117e5491850290d2b51770b4068e095712c0b00acd7",
    "ieee300@1": "f2fac88f3e34c7afe3dabe60a505fed29c96b4ba13bebbd11b8813e7b7565b13",
    "ieee30@1": "374d0b12b57af3832f272c336515416e7ac182a8351d8fd408d53e4662ca37f1",
    "ieee37@1": "65308517e9ec5a7e98582c464735a80868a8b2d32ba85e681de0127d1d16e153",
    "ieee37_dg@1": "198c13a4d3ce63401a8a6188df24ed34d9f432499ecee82edf4e99f04c8b22ef",
    "ne39@1": "6b2b827b733e14be54257b1ca694d0b72ffb0d5c25bfd96d8dd043ef98ca3501",
    "rbts@1": "5a01268868a2e171a92df02c5e1863d029693288b5b8d38a39e6ec5560f2f268",
    "rts79@1": "fe0a528f59bad8527afb5b64065d3769b928feab4a81b85df1e37796f3d7027e",
}


def test_published_cases_never_change():
    found = {
        f"{path.parent.name}@{path.stem}": hashlib.sha256(path.read_bytes()).hexdigest()
        for path in (ROOT / "stdlib").glob("*/*.grid")
    }
    assert found == PUBLISHED


@pytest.mark.parametrize("case", PUBLISHED)
def test_each_case_is_listed_and_states_its_source_and_changes(case):
    name, version = case.split("@")
    text = (ROOT / "stdlib" / name / f"{version}.grid").read_text(encoding="utf-8")
    assert "\n# Source: " in text
    assert "\n# Changes: " in text
    assert f"std.{case} {text.splitlines()[0][2:]}" in [
        " ".join(line.split()) for line in command("cases").out.splitlines()
    ]


@pytest.fixture
def library(run):
    Path("cases/north").mkdir(parents=True)
    for version in (1, 2, 10):
        text = f"# The north, version {version}\nuse std.ieee14@1\nset L1 {{ rating = {version} }}\n"
        Path(f"cases/north/{version}.grid").write_text(text, encoding="utf-8")


@pytest.mark.usefixtures("library")
def test_a_users_library_by_flag_or_environment(ask, monkeypatch):
    assert ask("use mine.north@2\nprint L1.rating", "--library", "mine=cases").values == [2]
    monkeypatch.setenv("GRIDRISK_LIBRARY", "mine=cases")
    assert ask("use mine.north@1\nprint L1.rating").values == [1]
    assert "The north, version 10" in command("cases").out


@pytest.mark.usefixtures("library")
def test_without_a_version_the_newest_is_taken_and_named(run):
    script = "use mine.north\nprint L1.rating"
    assert run(script, "--library", "mine=cases").out == "using mine.north@10\nL1.rating = 10 MVA\n"
    assert run(script, "--library", "mine=cases", "--json").json["inputs"][0]["name"] == "mine.north@10"


@pytest.mark.usefixtures("library")
def test_a_missing_version_lists_the_versions_and_a_circle_shows_its_chain(run):
    assert "its versions are: 1, 2 and 10" in run("use mine.north@3", "--library", "mine=cases").err
    Path("cases/north/3.grid").write_text("use mine.north@4", encoding="utf-8")
    Path("cases/north/4.grid").write_text("use mine.north@3", encoding="utf-8")
    assert "mine.north@3 -> mine.north@4 -> mine.north@3" in run("use mine.north@3", "--library", "mine=cases").err
