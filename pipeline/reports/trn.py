"""A result as the trn files that sclite reads."""

import re

from ...storage.transcripts import trn_text, trn_tokens
from ..results.result import RunResult


def trn_files(result: RunResult) -> dict[str, str]:
    """``ref.trn``, and ``hyp.trn`` or one file for each evaluation, by name."""
    clips = result.evaluations[0].predictions.clips
    answers = set[str]().union(*(e.predictions.predicted for e in result.evaluations))
    words = trn_tokens(answers | {clip.expected for clip in clips}, "word")
    speakers = trn_tokens({clip.speaker for clip in clips}, "speaker")
    paths = trn_tokens({clip.path for clip in clips}, "path")
    names = [
        f"{speakers[clip.speaker] or 'unknown'}-{paths[clip.path]}"
        + f"-{clip.episode}" * bool(clip.episode)
        for clip in clips
    ]
    files = {"ref.trn": trn_text(zip((words[clip.expected] for clip in clips), names, strict=True))}
    for number, e in enumerate(result.evaluations, 1):
        title = re.sub(r"[^\w.=-]+", "_", f"{number}-{e.system}-{e.condition}", flags=re.ASCII)
        said = (words[word] for word in e.predictions.predicted)
        name = "hyp.trn" if len(result.evaluations) == 1 else f"hyp-{title[:120]}.trn"
        files[name] = trn_text(zip(said, names, strict=True))
    return files
