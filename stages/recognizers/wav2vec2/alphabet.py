"""The letters of a CTC model, and words spelled in them."""

import unicodedata
from collections.abc import Sequence

from ...errors import InputError
from ...pretrained.checkpoints import Checkpoint
from ...spelling import number_words
from ...vocabulary import words_of


class Alphabet:
    """The output symbols of a model's CTC head."""

    def __init__(self, checkpoint: Checkpoint) -> None:
        about, symbols = (
            checkpoint.document("tokenizer_config.json"),
            checkpoint.document("vocab.json"),
        )
        # A model of many languages lists each one's symbols, and holds the head of one.
        symbols = symbols.get(about.get("target_lang") or "", symbols)
        if not (
            checkpoint.transcribes and symbols and all(isinstance(n, int) for n in symbols.values())
        ):
            raise InputError(
                f"The model {checkpoint.name} has no CTC head with an alphabet: give encoder.model "
                "one that was fine-tuned to transcribe, or use neural-dtw, which needs none."
            )
        self.blank: int = checkpoint.config["pad_token_id"]
        self.space: int | None = symbols.get(about.get("word_delimiter_token") or "|")
        self._letters: dict[str, int] = {s: n for s, n in symbols.items() if len(s) == 1}

    def spell(self, word: str, language: str) -> tuple[int, ...]:
        """The word's symbols, with numerals as number words; empty if a letter is lacking."""
        if self.lacking(word, language):
            return ()
        symbols: list[int] = []
        for piece in self._pieces(word, language):
            if symbols and self.space is not None:
                symbols.append(self.space)
            symbols += [n for letter in piece if (n := self._number(letter)) is not None]
        return tuple(symbols)

    def lacking(self, word: str, language: str) -> set[str]:
        """The letters and digits of a word that have no symbol. Punctuation is not spoken."""
        return {
            letter
            for letter in "".join(self._pieces(word, language))
            if self._number(letter) is None and unicodedata.category(letter)[0] != "P"
        }

    def text(self, symbols: Sequence[int]) -> str:
        written = {number: letter for letter, number in self._letters.items()} | {self.space: " "}
        return "".join(written.get(symbol, "") for symbol in symbols if symbol != self.blank)

    def _pieces(self, word: str, language: str) -> list[str]:
        text = number_words(" ".join(words_of(word)), language)
        return unicodedata.normalize("NFC", text).replace("’", "'").replace("-", " ").split()

    def _number(self, letter: str) -> int | None:
        cases = (letter.lower(), letter.upper())
        return next((self._letters[case] for case in cases if case in self._letters), None)
