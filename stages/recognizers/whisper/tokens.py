"""Whisper's tokens: the prompt for a language, and the ways that it may write a word."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...pretrained.checkpoints import Checkpoint
from ...spelling import number_words
from ...vocabulary import words_of

_ENDINGS = (".", "!", "?", ",", "...", "。", "؟", "।")
# eSpeak NG's codes, where Whisper has another or, before large-v3, none of its own.
_LANGUAGES = {"cmn": "zh", "yue": "zh", "nb": "no", "jv": "jw"}
_WITHOUT_SPACES = {"zh", "yue", "ja", "th", "lo", "my", "km", "bo"}


class Tokens:
    """A model's tokenizer, set to one language."""

    def __init__(self, checkpoint: Checkpoint, language: str) -> None:
        self._tokenizer, self._language = _tokenizer(checkpoint), language
        self.end_of_text: int = self._special("endoftext")
        main = language.lower().partition("-")[0]
        self._code = main if self._special(main) is not None else _LANGUAGES.get(main, main)
        multilingual = checkpoint.config["vocab_size"] != 51864  # That of the models named *.en.
        if self._special(self._code) is None or not (multilingual or self._code == "en"):
            raise InputError(
                f"The model {checkpoint.name} does not know the language {language}: check "
                "--language, or use neural-dtw, which learns any language from examples."
            )
        task = (self._code, "transcribe") if multilingual else ()
        self.prompt = tuple(map(self._special, ("startoftranscript", *task, "notimestamps")))
        marks = [tokens[0] for tokens in self._encode(_ENDINGS) if len(tokens) == 1]
        self.endings: Array = np.array([self.end_of_text, *marks])

    def spellings(self, words: Sequence[str]) -> list[list[tuple[int, ...]]]:
        """For each word, the tokens of its usual written forms, such as 7, seven and Seven.

        A form that is another word's own label is left to that word, or the two would tie.
        """
        labels = [" ".join(words_of(word)) for word in words]
        taken, numerals = set(labels), _numerals(self._language)
        spaces = (" ", "") if self._code in _WITHOUT_SPACES else (" ",)
        texts = []
        for label in labels:
            spelled = number_words(label, self._language)
            forms = [label, numerals.get(label.lower(), label)]
            forms += [f for text in (label, spelled) for f in (text.lower(), text.capitalize())]
            own = [form for form in dict.fromkeys(forms) if form == label or form not in taken]
            texts.append([space + form for form in own if form for space in spaces])
        tokens = iter(self._encode([text for own in texts for text in own]))
        return [[next(tokens) for _ in own] for own in texts]

    def text(self, tokens: Sequence[int]) -> str:
        return str(self._tokenizer.decode(list(tokens)))

    def _special(self, name: str) -> Any:
        return self._tokenizer.token_to_id(f"<|{name}|>")

    def _encode(self, texts: Sequence[str]) -> list[tuple[int, ...]]:
        return [tuple(self._tokenizer.encode(text, add_special_tokens=False).ids) for text in texts]


@cache
def _tokenizer(checkpoint: Checkpoint) -> Any:
    from tokenizers import Tokenizer

    if (file := checkpoint.folder / "tokenizer.json").exists():
        return Tokenizer.from_file(str(file))
    if not (checkpoint.folder / "vocab.json").exists():
        raise InputError(
            f"The model {checkpoint.name} has no tokenizer: copy tokenizer.json into its folder "
            "from the model that it was trained from."
        )
    from transformers import WhisperTokenizer

    return WhisperTokenizer.from_pretrained(checkpoint.folder).backend_tokenizer


@cache
def _numerals(language: str) -> dict[str, str]:
    """The numerals that Whisper may write for number words."""
    return {number_words(str(n), language).lower(): str(n) for n in (*range(101), 1000)}
