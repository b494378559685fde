"""PocketSphinx's decoder, which holds Python's lock as it works, in processes of its own.

Each process runs this file as a script, and exchanges pickles with its parent over its standard
input and output. It ends when that input closes, so it cannot outlive its parent.
``multiprocessing`` would import the user's script again, and is not allowed inside a Dask worker.
"""

import math
import pickle
import signal
import subprocess
import sys
import weakref
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import IO, Any, TypeAlias

Heard: TypeAlias = tuple[int, float] | None
"""The best word's number and its cost, if any word has a path."""


class Decoders:
    """One process for each thread that is decoding at the same time, started when it is needed.

    Words go by their number in ``pronunciations``, so that any label will do.
    """

    def __init__(self, pronunciations: list[list[str]], beam: float, word_beam: float) -> None:
        self.word_count = len(pronunciations)
        self._settings = pronunciations, beam, word_beam
        self._idle: list[subprocess.Popen[bytes]] = []
        weakref.finalize(self, _stop, self._idle)

    def decode(self, pcm: bytes, words: Sequence[int] | None) -> Heard:
        """Decode 16-bit samples among the given words, or among all of them."""
        messages: list[Any] = [(pcm, words)]
        try:
            process = self._idle.pop()
        except IndexError:
            command = [sys.executable, "-P", __file__]
            process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
            messages.insert(0, self._settings)
        try:
            assert process.stdin and process.stdout
            for message in messages:
                _send(message, process.stdin)
            heard: Heard | Exception = pickle.load(process.stdout)
        except BaseException as error:
            _stop([process])
            if isinstance(error, EOFError | OSError | pickle.UnpicklingError):
                raise RuntimeError(f"its process ended with status {process.returncode}") from None
            raise
        if isinstance(heard, Exception):
            _stop([process])
            raise heard
        self._idle.append(process)
        return heard


def _send(message: object, stream: IO[bytes]) -> None:
    pickle.dump(message, stream)
    stream.flush()


def _stop(processes: Iterable["subprocess.Popen[bytes]"]) -> None:
    for process in processes:
        with suppress(OSError), process:
            process.kill()


class _Decoder:
    def __init__(self, pronunciations: list[list[str]], beam: float, word_beam: float) -> None:
        from pocketsphinx import Decoder

        beams = {"beam": beam, "pbeam": beam, "wbeam": word_beam}
        self._decoder = Decoder(lm=None, dict=None, bestpath=False, loglevel="FATAL", **beams)
        self._count = len(pronunciations)
        self._has_whole_grammar = False
        for number, variants in enumerate(pronunciations):
            for variant, phones in enumerate(dict.fromkeys(variants), 1):
                name = f"w{number}" if variant == 1 else f"w{number}({variant})"
                self._decoder.add_word(name, phones, False)

    def decode(self, pcm: bytes, words: Sequence[int] | None) -> Heard:
        if words is not None or not self._has_whole_grammar:
            self._listen_for(range(self._count) if words is None else words)
            self._has_whole_grammar = words is None
        # Its noise estimate and cepstral mean would otherwise carry over from the last clip.
        self._decoder.reinit_feat()
        self._decoder.start_utt()
        self._decoder.process_raw(pcm, full_utt=True)
        self._decoder.end_utt()
        best = self._decoder.hyp()
        if best is None or not best.hypstr:
            return None
        # Relative to each frame's best senone, like a goodness of pronunciation.
        return int(best.hypstr[1:]), -math.log(max(best.score, 1e-300)) / self._decoder.n_frames()

    def _listen_for(self, words: Iterable[int]) -> None:
        grammar = self._decoder.create_fsg("words", 0, 1, [(0, 1, 1.0, f"w{n}") for n in words])
        self._decoder.add_fsg("words", grammar)
        self._decoder.activate_search("words")


def _serve(requests: IO[bytes], replies: IO[bytes]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent decides what Ctrl-C does.
    with suppress(EOFError, BrokenPipeError):
        settings, decoder = pickle.load(requests), None
        while True:
            request = pickle.load(requests)
            try:
                decoder = decoder or _Decoder(*settings)
                reply: Heard | Exception = decoder.decode(*request)
            except Exception as error:
                reply = error
            _send(reply, replies)


if __name__ == "__main__":
    _serve(sys.stdin.buffer, sys.stdout.buffer)
