"""Reading corpora in the layouts that people have them in."""

from .corpus import Clip, Corpus, Skipped
from .layouts import read_corpus
from .word_list import read_word_list

__all__ = ["Clip", "Corpus", "Skipped", "read_corpus", "read_word_list"]
