"""The forced aligner's boundaries against the phone times of CMU ARCTIC's speaker slt.

python -m benchmarks.alignment [CORPORA]
"""

import sys
import time
from collections.abc import Sequence
from difflib import SequenceMatcher
from pathlib import Path

import numpy as np

from benchmarks.commands import default_corpora
from wordbench.pipeline.data.pronunciations import pronounce
from wordbench.stages.alignment import ALIGNMENT, Aligner
from wordbench.stages.arrays import Arrays
from wordbench.stages.phonetics.labels import named_phone_times
from wordbench.stages.training import Context, Example
from wordbench.stages.vocabulary import PhoneTime, Vocabulary
from wordbench.storage.audio import read_audio
from wordbench.storage.corpora import read_corpus
from wordbench.storage.phone_times import PhoneTimeReader

# The reference labels come this much before the sounds that they mark.
LABEL_LEAD_MS = 20
RATE_HZ = 16000


def boundary_errors_ms(corpora: Path, sentences: int | None = None) -> tuple[np.ndarray, float]:
    """Train from a flat start on slt's text alone. Gives the errors and the share compared."""
    aligner, reader = Aligner(corpus_times=False), PhoneTimeReader()
    clips = read_corpus(str(corpora / "arctic" / "manifest.csv")).clips
    examples = []
    for clip in [clip for clip in clips if clip.speaker == "slt"][:sentences]:
        features = aligner.front_end(RATE_HZ).extract(read_audio(clip.source))
        labels = reader.read(clip, str(Path(clip.source).with_suffix(".lab")), RATE_HZ)
        streams, onsets_s = {ALIGNMENT: features.frames}, {ALIGNMENT: features.onset_s}
        examples.append(Example(streams, clip.word, 0, 0, onsets_s, named_phone_times(labels)))
    lexicon, _ = pronounce([e.word for e in examples], str(corpora / "english.dict"), "en-us")
    context = Context(Vocabulary((), lexicon), RATE_HZ, 1)
    model: Arrays = {}
    for step in aligner.steps():
        model = step.update(model, step.collect(model, examples, context), context)
    errors = [
        error
        for example in examples
        for error in _errors_ms(aligner.phone_times(model, example, context), example.phone_times)
    ]
    return np.array(errors), len(errors) / sum(len(e.phone_times) - 1 for e in examples)


def _errors_ms(found: Sequence[PhoneTime], reference: Sequence[PhoneTime]) -> list[float]:
    """At each boundary that has the same two phones around it in both."""
    names = ([time.phone for time in times] for times in (found, reference))
    return [
        1000 * (found[ours + at].start_s - reference[theirs + at].start_s)
        for ours, theirs, size in SequenceMatcher(
            None, *names, autojunk=False
        ).get_matching_blocks()
        for at in range(1, size)
    ]


def main(corpora: Path) -> None:
    print("sentences  compared  median lag  within 10 ms  20 ms  30 ms  50 ms  CPU")
    for sentences in (20, 400):
        started = time.process_time()
        errors, compared = boundary_errors_ms(corpora, sentences)
        shares = [np.mean(np.abs(errors - LABEL_LEAD_MS) <= ms) for ms in (10, 20, 30, 50)]
        print(
            f"{sentences:9}  {compared:8.1%}  {np.median(errors):7.0f} ms  {shares[0]:12.1%}  "
            + "  ".join(f"{share:5.1%}" for share in shares[1:])
            + f"  {time.process_time() - started:.1f} s"
        )
    print(f"Shares are taken after moving the labels {LABEL_LEAD_MS} ms later.")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else default_corpora())
