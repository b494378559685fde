"""From files to the table on two cores, beside faster-whisper with the same model.

The peer transcribes a sample of the clips in int8, greedily, with a worker on each core, and its
loading is not counted. Our runs start from an empty store, and all of their time counts.
"""

import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from .commands import WORDBENCH, evaluated, timed
from .pretrained import large_task

MODEL = "openai/whisper-base"
PEER_CLIPS, CORES = 30, 2


def peer_s(model: Path, files: list[Path]) -> float:
    """faster-whisper's seconds a clip."""
    from faster_whisper import WhisperModel

    whisper = WhisperModel(str(model), "cpu", compute_type="int8", cpu_threads=1, num_workers=CORES)

    def transcribe(file: Path) -> str:
        options = {"beam_size": 1, "temperature": 0, "without_timestamps": True}
        return "".join(part.text for part in whisper.transcribe(str(file), "en", **options)[0])

    with ThreadPoolExecutor(CORES) as pool:
        list(pool.map(transcribe, files[:CORES]))
        started = time.perf_counter()
        list(pool.map(transcribe, files[:: len(files) // PEER_CLIPS][:PEER_CLIPS]))
    return (time.perf_counter() - started) / PEER_CLIPS


def main(corpora: Path) -> None:
    fsdd = (corpora / "fsdd", "--protocol", "leave-speaker-out")
    # Whisper needs no training clips, so the test clips are all that it is given.
    words = (corpora / "words/new-speakers-test.csv", *large_task(corpora)[4:])
    cases = (("neural-dtw", fsdd), ("whisper", fsdd), ("whisper", words))
    with tempfile.TemporaryDirectory() as name:
        folder, converter = Path(name), WORDBENCH.with_name("ct2-transformers-converter")
        timed(
            converter,
            "--model",
            MODEL,
            "--output_dir",
            folder / "peer",
            "--copy_files",
            "tokenizer.json",
        )
        rows = []
        for number, (system, (corpus, *options)) in enumerate(cases):
            given = (*options, "--system", system, "--threads", CORES)
            timing, (found,) = evaluated(corpus, folder / str(number), *given)
            rows.append((f"{system}, {corpus.stem}", timing, found))
        peer = peer_s(folder / "peer", sorted((corpora / "fsdd").glob("*.wav")))
    print(f"{'faster-whisper':30}{1000 * peer:8.1f} ms a clip")
    for title, timing, found in rows:
        own = timing.wall_s / found["clips"]
        print(
            f"{title:30}{1000 * own:8.1f} ms a clip{peer / own:6.1f} x{timing.wall_s:6.0f} s"
            f"{timing.cpu_s:6.0f} CPU s{timing.peak_mb:6.0f} MB{found['accuracy']:8.2%}"
        )
