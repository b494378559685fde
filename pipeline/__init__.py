"""The public API. Names load on first use, so that ``wordbench --help`` imports none of them."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..cluster.errors import ClusterError
    from ..stages.arrays import Audio
    from ..stages.errors import InputError
    from ..stages.features.front_end import NO_SPEECH, Features, FrontEnd
    from ..stages.features.mel import Mel
    from ..stages.features.waveform import Waveform
    from ..stages.recognizer import Matcher, Recognizer
    from ..stages.recognizers.simple import SimpleRecognizer
    from ..stages.training import Context, Statistics, Step
    from .api import evaluate, run_file, train
    from .comparison import Comparison, compare
    from .errors import StageError
    from .external import score
    from .models import Model, Recognition, load_model
    from .reports.run_folder import load_run
    from .result import Evaluation, Result
    from .tally import Prediction

__all__ = [
    "NO_SPEECH",
    "Audio",
    "ClusterError",
    "Comparison",
    "Context",
    "Evaluation",
    "Features",
    "FrontEnd",
    "InputError",
    "Matcher",
    "Mel",
    "Model",
    "Prediction",
    "Recognition",
    "Recognizer",
    "Result",
    "SimpleRecognizer",
    "StageError",
    "Statistics",
    "Step",
    "Waveform",
    "compare",
    "evaluate",
    "load_model",
    "load_run",
    "run_file",
    "score",
    "train",
]

_MODULES = {
    "Audio": "..stages.arrays",
    "ClusterError": "..cluster.errors",
    "Comparison": ".comparison",
    "Context": "..stages.training",
    "Evaluation": ".result",
    "Features": "..stages.features.front_end",
    "FrontEnd": "..stages.features.front_end",
    "InputError": "..stages.errors",
    "Matcher": "..stages.recognizer",
    "Mel": "..stages.features.mel",
    "Model": ".models",
    "NO_SPEECH": "..stages.features.front_end",
    "Prediction": ".tally",
    "Recognition": ".models",
    "Recognizer": "..stages.recognizer",
    "Result": ".result",
    "SimpleRecognizer": "..stages.recognizers.simple",
    "StageError": ".errors",
    "Statistics": "..stages.training",
    "Step": "..stages.training",
    "Waveform": "..stages.features.waveform",
    "compare": ".comparison",
    "evaluate": ".api",
    "load_model": ".models",
    "load_run": ".reports.run_folder",
    "run_file": ".api",
    "score": ".external",
    "train": ".api",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULES[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
