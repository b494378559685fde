"""Speech, phone times and transcriptions from eSpeak NG, through its C library."""

import ctypes
import threading
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from ..arrays import Audio
from ..errors import InputError
from ..vocabulary import PhoneTime

# The constants and the event record of eSpeak NG's interface.
_SYNCHRONOUS = 2
_IPA_PHONEME_EVENTS, _NO_EXIT = 0x3, 0x8000
_RATE, _PITCH = 1, 3
_UTF8 = 1
_IPA_SPACED = 0x2 | ord(" ") << 8
_LAST_EVENT, _PHONEME_EVENT = 0, 7


class _Event(ctypes.Structure):
    _fields_ = (
        ("type", ctypes.c_int),
        ("identifier", ctypes.c_uint),
        ("text_position", ctypes.c_int),
        ("length", ctypes.c_int),
        ("audio_position_ms", ctypes.c_int),
        ("sample", ctypes.c_int),
        ("user_data", ctypes.c_void_p),
        ("name", ctypes.c_char * 8),
    )


_Callback = ctypes.CFUNCTYPE(
    ctypes.c_int, ctypes.POINTER(ctypes.c_short), ctypes.c_int, ctypes.POINTER(_Event)
)

# The library's state is global.
_lock = threading.Lock()


@dataclass(frozen=True)
class Voice:
    language: str = "en-us"
    variant: str = ""
    """One of eSpeak NG's voice variants, such as ``m3`` or ``f2``."""
    words_per_minute: int = 175
    pitch: int = 50
    """From 0 to 100."""


@dataclass(frozen=True)
class Utterance:
    audio: Audio
    phones: tuple[PhoneTime, ...]
    """In IPA; a pause has an empty name."""


def speak(text: str, voice: Voice) -> Utterance:
    with _lock:
        return _synthesizer().speak(text, voice)


def transcribe(text: str, language: str) -> list[str]:
    """eSpeak NG's symbols for a text, one for each phoneme. Nothing is synthesised."""
    with _lock:
        return _synthesizer().transcribe(text, language)


class _Synthesizer:
    def __init__(self) -> None:
        import espeakng_loader

        self._library = ctypes.CDLL(espeakng_loader.get_library_path())
        data = espeakng_loader.get_data_path().encode()
        options = _IPA_PHONEME_EVENTS | _NO_EXIT
        self._rate_hz: int = self._library.espeak_Initialize(_SYNCHRONOUS, 0, data, options)
        if self._rate_hz <= 0:
            raise RuntimeError(f"eSpeak NG could not load its data from {data.decode()}")
        self._blocks: list[bytes] = []
        self._starts: list[tuple[float, str]] = []
        self._voice = ""
        self._callback = _Callback(self._receive)
        self._library.espeak_SetSynthCallback(self._callback)
        self._library.espeak_TextToPhonemes.restype = ctypes.c_char_p

    def transcribe(self, text: str, language: str) -> list[str]:
        self._select(Voice(language))
        # Square brackets would switch to eSpeak NG's own notation for phonemes.
        data = text.replace("[", " ").replace("]", " ").encode()
        rest = ctypes.c_char_p(data)
        symbols = []
        while rest.value is not None:
            clause = self._library.espeak_TextToPhonemes(ctypes.byref(rest), _UTF8, _IPA_SPACED)
            if clause is None:
                break
            symbols += clause.decode(errors="ignore").split()
        return symbols

    def _select(self, voice: Voice) -> None:
        name = f"{voice.language}+{voice.variant}" if voice.variant else voice.language
        if name != self._voice:
            self._voice = ""
            if self._library.espeak_SetVoiceByName(name.encode()) != 0:
                raise InputError(
                    f"eSpeak NG has no language {voice.language!r}: --language takes its codes, "
                    "such as en-us, pl or yue."
                )
            self._voice = name

    def speak(self, text: str, voice: Voice) -> Utterance:
        self._select(voice)
        self._library.espeak_SetParameter(_RATE, voice.words_per_minute, 0)
        self._library.espeak_SetParameter(_PITCH, voice.pitch, 0)
        self._blocks, self._starts = [], []
        data = text.encode()
        self._library.espeak_Synth(data, ctypes.c_size_t(len(data) + 1), 0, 1, 0, _UTF8, None, None)
        samples = np.frombuffer(b"".join(self._blocks), np.int16) / np.float32(32768)
        audio = Audio(samples.astype(np.float32), self._rate_hz)
        ends_s = [start_s for start_s, _ in self._starts[1:]] + [audio.duration_s]
        phones = (PhoneTime(s, end, p) for (s, p), end in zip(self._starts, ends_s, strict=False))
        return Utterance(audio, tuple(phones))

    def _receive(self, samples: Any, count: int, events: Any) -> int:
        if samples and count > 0:
            self._blocks.append(ctypes.string_at(samples, 2 * count))
        index = 0
        while (event := events[index]).type != _LAST_EVENT:
            if event.type == _PHONEME_EVENT:
                name = event.name.decode(errors="ignore")
                self._starts.append((event.audio_position_ms / 1000, name))
            index += 1
        return 0


@cache
def _synthesizer() -> _Synthesizer:
    return _Synthesizer()
