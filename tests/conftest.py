import os
import shutil
from functools import partial
from pathlib import Path

import pytest
from hypothesis import settings

from support import tiny_models
from support.speech import WORDS
from wordbench.pipeline.workflows.synthetic import speak_corpus

SHARED = Path(__file__).resolve().parents[2] / "shared"

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    if not (SHARED / "corpora").is_dir():
        pytest.skip("needs the real speech in ../shared")
    return SHARED


@pytest.fixture(scope="session", autouse=True)
def default_store(tmp_path_factory):
    """Keeps every test, and every command that one starts, out of the user's own store."""
    os.environ["WORDBENCH_STORE"] = str(tmp_path_factory.mktemp("store"))
    return os.environ["WORDBENCH_STORE"]


@pytest.fixture(scope="session")
def corpus(tmp_path_factory):
    """Synthetic: 4 words, 4 speakers, 3 takes, with a manifest. Shared, so leave it unchanged."""
    folder = tmp_path_factory.mktemp("corpus")
    speak_corpus(folder, WORDS, speakers=4, takes=3)
    return folder


@pytest.fixture
def own_corpus(corpus, tmp_path):
    """A copy of ``corpus`` to change."""
    return Path(shutil.copytree(corpus, tmp_path / "corpus"))


@pytest.fixture(scope="session")
def tiny(tmp_path_factory):
    """Makes a tiny pretrained model of a family, once. Without the neural extra it skips."""
    return partial(tiny_models.make, parent=tmp_path_factory.mktemp("models"))
