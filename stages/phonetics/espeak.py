"""Speech, phone times and transcriptions from eSpeak NG, through its C library."""

import atexit
import ctypes
import os
import shutil
import tempfile
import threading
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import takewhile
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
_LONGEST_PATH = 120
"""The library keeps the path of its data in 160 bytes, and appends to it."""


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


class _VoiceRecord(ctypes.Structure):
    """The first fields of the library's description of a voice."""

    _fields_ = (
        ("name", ctypes.c_char_p),
        ("languages", ctypes.c_void_p),
        ("identifier", ctypes.c_char_p),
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


def languages() -> list[str]:
    """Every language code that eSpeak NG has a voice for."""
    with _lock:
        return sorted(_synthesizer().voice_files)


def _short_path(folder: str) -> str:
    """The folder, or a link to it that is short enough for the library."""
    if len(os.fsencode(folder)) <= _LONGEST_PATH:
        return folder
    fits = len(os.fsencode(tempfile.gettempdir())) < _LONGEST_PATH - 40
    holder = tempfile.mkdtemp(prefix="wordbench-", dir=None if fits or os.name == "nt" else "/tmp")
    atexit.register(shutil.rmtree, holder, ignore_errors=True)
    link = os.path.join(holder, "espeak-ng-data")
    try:
        os.symlink(folder, link, target_is_directory=True)
    except OSError:  # Windows lets few users make links.
        shutil.copytree(folder, link)
    return link


class _Synthesizer:
    def __init__(self) -> None:
        import espeakng_loader

        self._library = ctypes.CDLL(espeakng_loader.get_library_path())
        data = os.fsencode(_short_path(espeakng_loader.get_data_path()))
        options = _IPA_PHONEME_EVENTS | _NO_EXIT
        self._rate_hz: int = self._library.espeak_Initialize(_SYNCHRONOUS, 0, data, options)
        if self._rate_hz <= 0:
            raise RuntimeError(f"eSpeak NG could not load its data from {data.decode()}")
        # Some voices have breath noise, which the library would seed from the clock.
        self._library.espeak_ng_SetRandSeed(ctypes.c_long(1))
        self._blocks: list[bytes] = []
        self._starts: list[tuple[float, str]] = []
        self._voice = ""
        self._callback = _Callback(self._receive)
        self._library.espeak_SetSynthCallback(self._callback)
        self._library.espeak_TextToPhonemes.restype = ctypes.c_char_p

    @cached_property
    def voice_files(self) -> dict[str, str]:
        """The preferred voice of each language code. Many codes are not the name of a voice."""
        self._library.espeak_ListVoices.restype = ctypes.POINTER(ctypes.POINTER(_VoiceRecord))
        offers = []
        for voice in takewhile(bool, self._library.espeak_ListVoices(None)):
            # Each entry is a byte of priority and then a code, and an empty one ends the list.
            address = voice.contents.languages
            while entry := ctypes.string_at(address):
                offers.append((entry[0], entry[1:].decode(), voice.contents.identifier.decode()))
                address += len(entry) + 1
        return {code.lower(): file for _, code, file in sorted(offers, reverse=True)}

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
            if not (self._set_voice(name) or self._set_language(voice)):
                raise InputError(
                    f"eSpeak NG has no language {voice.language!r}: --language takes its codes, "
                    "such as en-us, pl or yue."
                )
            self._voice = name

    def _set_voice(self, name: str) -> bool:
        return bool(self._library.espeak_SetVoiceByName(name.encode()) == 0)

    def _set_language(self, voice: Voice) -> bool:
        file = self.voice_files.get(voice.language.lower().replace("_", "-"))
        return file is not None and self._set_voice(f"{file}+{voice.variant}".removesuffix("+"))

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
