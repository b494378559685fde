"""Each paper's comparisons as an experiment file, and the synthetic corpus that stands in."""

import tomllib
from dataclasses import dataclass
from importlib import resources
from typing import Any

from ....stages.errors import InputError
from ...common.messages import closest


@dataclass(frozen=True)
class Paper:
    name: str
    authors: str
    subject: str
    corpus: str
    """The file in ``corpora/`` that describes its synthetic corpus."""

    @property
    def experiment(self) -> str:
        """The path of its experiment file."""
        return str(resources.files(__name__) / f"{self.name}.toml")

    def corpus_table(self) -> dict[str, Any]:
        file = resources.files(__name__) / "corpora" / f"{self.corpus}.toml"
        return tomllib.loads(file.read_text("utf-8"))


PAPERS = (
    Paper("etp", "Ching, Lai and Chan", "energy-time profiles", "cantonese-digits"),
    Paper("phoneme-dp", "Sakai and Nakagawa", "phoneme strings", "japanese-digits"),
    Paper("fuzzy", "Więźlak", "fuzzy segments", "polish-commands"),
    Paper("coarse", "Lagger and Waibel", "coarse preselection", "english-words"),
    Paper("syllable", "Konuma et al.", "constrained alignment", "japanese-words"),
)


def find_paper(name: str) -> Paper:
    papers = {paper.name: paper for paper in PAPERS}
    if name not in papers:
        raise InputError(f"There is no paper {name!r}: {closest(name, papers)}")
    return papers[name]
