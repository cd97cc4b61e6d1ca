"""Trial number n of a seed: a sample, its mutation, and what is done with it."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from random import Random

from .mutations import Vocabulary, mutated
from .samples import SCRIPT, Sample, samples_by_kind

_STUDIES = (
    *["powerflow"] * 5,
    "powerflow { q_limits = true }",
    "powerflow { solver = fast_decoupled }",
    "powerflow { network = dc }",
    "montecarlo { samples = 20 }",
    "cumulant",
)
_FEEDER_STUDIES = ("powerflow", "powerflow", "powerflow { solver = sweep }", "montecarlo { samples = 20 }")
_WEIGHTS = {"grid": 4}  # scripts reach far more code than any one format


@dataclass(frozen=True)
class Trial:
    sample: Sample
    content: bytes  # of the sample's target
    study: str  # for a network, which holds none
    flags: tuple[str, ...]

    @property
    def network(self) -> str | None:
        return None if self.sample.entry.endswith(".grid") else self.sample.entry

    @property
    def script(self) -> str:
        return SCRIPT if self.network else self.sample.entry

    def script_for(self, network: str) -> bytes:
        questions = "".join(f"print mean({each})\n" for each in ("system.slack", "system.losses", "system.load"))
        return f'use "{network}"\nstudy s: {self.study}\n{questions}'.encode()

    def write(self, folder: Path) -> None:
        files = self.sample.files | {self.sample.target: self.content}
        if self.network:
            files[SCRIPT] = self.script_for(self.network)
        for name, content in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)


@cache
def _vocabulary(kind: str) -> Vocabulary:
    return Vocabulary.of(sample.files[sample.target] for sample in samples_by_kind()[kind])


def trial(seed: int, number: int, kinds: list[str]) -> Trial:
    random = Random(f"{seed} {number}")
    (kind,) = random.choices(kinds, [_WEIGHTS.get(each, 1) for each in kinds])
    samples = samples_by_kind()[kind]
    # A script that is bad to start with never gets past the compiler.
    (sample,) = random.choices(samples, [1 if "bad_scripts" in each.origin else 4 for each in samples])
    content = mutated(sample.files[sample.target], _vocabulary(kind), random)
    (flags,) = random.choices([("--json",), (), ("--report", "report.html")], (20, 10, 1))
    return Trial(sample, content, random.choice(_FEEDER_STUDIES if kind == "dss" else _STUDIES), flags)
