"""Words from text, as chains of syllable HMMs (Konuma et al.)."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

from ...alignment import Aligner
from ...arrays import Arrays
from ...features.endpoints import Endpoints
from ...features.front_end import FrontEnd
from ...features.mel import Mel
from ...features.projection import Standardize
from ...recognizer import Matcher, Recognizer
from ...training import Context, Step
from .adaptation import Adaptation
from .decoder import SyllableDecoder
from .labelling import Labeller
from .spotting import Spotting
from .state_tying import Syllabary
from .training import Estimation, FitStates, SurveyUnits


class Syllables(Recognizer):
    """Syllable HMMs with constrained time alignment, spotted by beam search."""

    version: ClassVar[int] = 2
    compatible_since: ClassVar[int] = 1
    needs_lexicon: ClassVar[bool] = True
    has_measures: ClassVar[bool] = True

    features: Mel = Mel(
        rate_hz="auto", deltas=2, floor_db=85, endpoints=Endpoints(range_db=35, margin_ms=80)
    )
    aligner: Aligner = Aligner()
    syllables: Syllabary = Syllabary()
    training: Estimation = Estimation()
    search: Spotting = Spotting()
    adaptation: Adaptation = Adaptation()

    def front_ends(self, rate_hz: int) -> Mapping[str, FrontEnd]:
        return self.aligner.front_ends(self.features, rate_hz)

    def training_steps(self, adapt: bool) -> Sequence[Step]:
        labeller, passes = self._labeller(), self.training.passes
        transforms = adapt and self.adaptation.rounds > 0
        fits = (
            FitStates(
                labeller=labeller,
                syllabary=self.syllables,
                estimation=self.training,
                transform_prior=self.adaptation.transform_prior if transforms else None,
                last=number == passes,
            )
            for number in range(passes + 1)
        )
        survey = SurveyUnits(labeller=labeller, syllabary=self.syllables)
        return [*self.aligner.steps(), Standardize(per_speaker=adapt), survey, *fits]

    def matcher(self, model: Arrays, context: Context) -> Matcher:
        return SyllableDecoder(model, context, self._labeller(), self.search, self.adaptation)

    def _labeller(self) -> Labeller:
        neighbours = self.syllables.neighbours
        return Labeller(aligner=self.aligner, features=self.features, neighbours=neighbours)
