"""What a recogniser printed, as one of the reference's words wherever it is one."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from functools import cached_property

from ...stages.spelling import has_number_words, normalize
from ...storage.transcripts import without_marks
from ..common.messages import counted, listed
from ..results.tally import Prediction

HARDLY_ANY = 0.2
"""When fewer answers than this share are words of the reference, the two are written apart."""
_UNKNOWN_WORD = re.compile(r"[<\[](unk|unknown|oov)[>\]]", re.IGNORECASE)


class Answers:
    """Reads the answers of any number of systems against one set of true words."""

    def __init__(
        self, words: Collection[str], ignore_case: bool, normalizes: bool, language: str
    ) -> None:
        self._words = frozenset(words)
        self._tokens = {token for word in words for token in word.split()}
        self._ignore_case = ignore_case
        self._normalizes = normalizes
        self._language = language

    def read(self, rows: Sequence[Prediction], system: str) -> tuple[list[Prediction], list[str]]:
        """The rows with their answers as they are to be counted, and warnings."""
        marks: Counter[str] = Counter()
        pairs = Counter((row.word, row.predicted) for row in rows)
        read = {}
        for (word, printed), count in pairs.items():
            answer, dropped = self._unmarked(printed)
            marks.update(dict.fromkeys(dropped, count))
            read[word, printed] = self._respelled(word, answer)
        rows = [row._replace(predicted=read[row.word, row.predicted]) for row in rows]
        warnings = self._doubts(rows, system)
        if marks:
            shown = listed([f"{mark} ({count:,})" for mark, count in marks.most_common()])
            warnings.append(f"These marks in the answers of {system} are not words: {shown}.")
        return rows, warnings

    def _unmarked(self, printed: str) -> tuple[str, list[str]]:
        if printed in self._words:
            return printed, []
        answer, dropped = without_marks(printed, self._tokens)
        # Beside a word, an unknown word makes the answer wrong. Alone, it is a rejection.
        if answer not in self._words and _UNKNOWN_WORD.fullmatch(answer):
            return "", [*dropped, answer]
        return answer, dropped

    def _respelled(self, word: str, answer: str) -> str:
        if answer == word or not answer:
            return answer
        if self._normalizes:
            if self._alike(word, answer):
                return word
            others = (self._by_spelling.get(own) for own in self._spellings(answer))
            return next(filter(None, others), [normalize(answer, self._language)])[0]
        if self._ignore_case:
            folded = answer.casefold()
            return word if folded == word.casefold() else self._by_case.get(folded, answer)
        return answer

    def _spellings(self, text: str) -> list[str]:
        """A hyphen may stand for a space or for nothing: ``e-mail`` is ``e mail`` and ``email``."""
        forms = (text, re.sub(r"(?<=[^\W\d])[-‐‑](?=[^\W\d])", "", text))
        return list(filter(None, dict.fromkeys(normalize(own, self._language) for own in forms)))

    def _alike(self, word: str, answer: str) -> bool:
        return not set(self._spellings(word)).isdisjoint(self._spellings(answer))

    @cached_property
    def _by_case(self) -> dict[str, str]:
        return {word.casefold(): word for word in sorted(self._words)}

    @cached_property
    def _by_spelling(self) -> dict[str, list[str]]:
        words: dict[str, list[str]] = {}
        for word in sorted(self._words):
            for spelling in self._spellings(word):
                words.setdefault(spelling, []).append(word)
        return words

    def _doubts(self, rows: Sequence[Prediction], system: str) -> list[str]:
        wrong = Counter((r.word, r.predicted) for r in rows if r.predicted not in ("", r.word))
        warnings = self._merged() if self._normalizes else self._nearly_right(wrong, rows, system)
        outside = Counter(row.predicted for row in rows if row.predicted not in self._words)
        answered = len(rows) - outside.pop("", 0)
        if answered - outside.total() < HARDLY_ANY * answered:
            common = listed([repr(answer[:40]) for answer, _ in outside.most_common(3)])
            option = "--language" if self._normalizes else "--normalize"
            warnings.append(
                f"Only {answered - outside.total():,} of the {counted(answered, 'answer')} of "
                f"{system} are words of the reference: it says {common}, and the reference has "
                f"{listed([repr(word) for word in sorted(self._words)], 3)}. Check the file's "
                f"format and columns, or try {option}."
            )
        texts = (text for pair in wrong for text in pair)
        has_numerals = self._normalizes and any(re.search(r"\d", text) for text in texts)
        if has_numerals and not has_number_words(self._language):
            warnings.append(
                f"No number words are known for the language {self._language!r}, so numerals "
                "stay as they are."
            )
        return warnings

    def _merged(self) -> list[str]:
        groups = {"/".join(words) for words in self._by_spelling.values() if len(words) > 1}
        if not groups:
            return []
        return [f"Once normalised, these words count as each other: {listed(sorted(groups))}."]

    def _nearly_right(
        self, wrong: Counter[tuple[str, str]], rows: Sequence[Prediction], system: str
    ) -> list[str]:
        near = Counter({pair: count for pair, count in wrong.items() if self._alike(*pair)})
        if not near:
            return []
        (word, answer), _ = near.most_common(1)[0]
        share = (sum(row.predicted == row.word for row in rows) + near.total()) / len(rows)
        how, options = "capitals, punctuation or numerals", "--normalize"
        if all(word.casefold() == answer.casefold() for word, answer in near):
            how, options = "capitals", "--ignore-case or --normalize"
        return [
            f"{system} differs from the reference only in {how} on {counted(near.total(), 'clip')}"
            f" ({answer!r} for {word!r}): {options} counts those as correct, and gives {share:.1%}."
        ]
