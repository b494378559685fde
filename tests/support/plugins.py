"""Small plug-ins for the four words of the synthetic corpus."""

from wordbench.pipeline import SimpleRecognizer


class AlwaysLeft(SimpleRecognizer):
    def costs(self, model, frames):
        return [0, 1e6, 1e6, 1e6]


class ByWidth(SimpleRecognizer):
    """Answers "right" for the frames of a tiny encoder, and "left" for any others."""

    def costs(self, model, frames):
        return [1, 0, 1, 1] if frames.shape[1] == 32 else [0, 1, 1, 1]
