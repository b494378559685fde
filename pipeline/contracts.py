"""The public names that come from the other folders: errors, and what a plug-in is made of."""

from ..cluster.errors import ClusterError
from ..stages.arrays import Array, Arrays, Audio, Frames
from ..stages.errors import InputError
from ..stages.features.front_end import NO_SPEECH, Features, FrontEnd
from ..stages.features.mel import Mel
from ..stages.features.waveform import Waveform
from ..stages.recognizer import Alignment, Matcher, Measures, Recognizer, Search
from ..stages.settings import Settings
from ..stages.simple_recognizer import SimpleRecognizer
from ..stages.training import FEATURES, Context, Example, Statistics, Step, Streams, by_word
from ..stages.vocabulary import PhoneTime, Pronunciation, Vocabulary

__all__ = [
    "FEATURES",
    "NO_SPEECH",
    "Alignment",
    "Array",
    "Arrays",
    "Audio",
    "ClusterError",
    "Context",
    "Example",
    "Features",
    "Frames",
    "FrontEnd",
    "InputError",
    "Matcher",
    "Measures",
    "Mel",
    "PhoneTime",
    "Pronunciation",
    "Recognizer",
    "Search",
    "Settings",
    "SimpleRecognizer",
    "Statistics",
    "Step",
    "Streams",
    "Vocabulary",
    "Waveform",
    "by_word",
]
