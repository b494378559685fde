from concurrent.futures import ThreadPoolExecutor

import pytest

from support.speech import spoken
from wordbench.stages.recognizers.pocketsphinx.decoder import Decoders

pytest.importorskip("pocketsphinx")

BEAMS = 1e-48, 7e-29
YES_AND_STOP = [["Y EH S"], ["S T AA P"]]


def pcm(word):
    return (spoken(word).samples * 30000).astype("<i2").tobytes()


def test_threads_get_a_process_each_and_none_is_left_behind():
    decoders, clips = Decoders(YES_AND_STOP, *BEAMS), [pcm("yes"), pcm("stop")] * 3
    with ThreadPoolExecutor(2) as pool:
        heard = list(pool.map(decoders.decode, clips, [None] * 6))
    assert [word for word, _ in heard] == [0, 1] * 3
    assert len(set(heard)) == 2
    processes = list(decoders._idle)
    assert len(processes) == 2
    del decoders
    assert all(process.returncode is not None for process in processes)


def test_a_process_that_died_is_reported_and_then_replaced():
    decoders, clip = Decoders(YES_AND_STOP, *BEAMS), pcm("yes")
    first = decoders.decode(clip, None)
    decoders._idle[0].kill()
    with pytest.raises(RuntimeError, match="its process ended with status"):
        decoders.decode(clip, None)
    assert decoders.decode(clip, None) == first


def test_the_decoders_own_error_comes_back():
    with pytest.raises(RuntimeError, match="w0"):
        Decoders([["NO SUCH PHONE"]], *BEAMS).decode(pcm("yes"), None)
