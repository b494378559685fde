"""A result as tables in the terminal."""

from rich import box
from rich.console import Console
from rich.table import Table

from ..phrases import counted
from ..result import Evaluation, Result

SPEAKER_ROWS = 12


def console(stderr: bool = False) -> Console:
    """A console that prints labels as they are, not as markup."""
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def table(left: list[str], right: list[str]) -> Table:
    """A plain table with text columns, then number columns."""
    made = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, caption_justify="right")
    for header in left:
        made.add_column(header, overflow="fold")
    for header in right:
        made.add_column(header, justify="right")
    return made


def print_result(result: Result) -> None:
    out = console()
    tested = result.corpora[-1]
    out.print(
        f"{'Synthetic speech: ' if result.synthetic else ''}{counted(tested.clips, 'clip')}, "
        f"{counted(tested.speakers, 'speaker')}, {counted(result.vocabulary_size, 'word')}; "
        f"protocol {result.protocol}\n"
    )
    if len(result.evaluations) == 1:
        out.print(_speakers(result.evaluations[0]), "")
    out.print(_systems(result), "")
    for evaluation in result.evaluations:
        name = f"{evaluation.system}, {evaluation.condition}"
        if evaluation.preselection_recall is not None:
            out.print(
                f"{name}: preselection kept the true word for {evaluation.preselection_recall:.1%} "
                f"of clips and saved {evaluation.work_saved:.1%} of the matching."
            )
        for measure, value in evaluation.measures.items():
            shown = f"{value:.1%}" if measure.endswith("%") else f"{value:.2f}"
            out.print(f"{name}: {measure.removesuffix('%').strip()} {shown}")
    if result.skipped:
        out.print(f"Skipped {counted(len(result.skipped), 'clip')}; skipped.csv says why.")
    for warning in result.warnings:
        console(stderr=True).print(f"Warning: {warning}", soft_wrap=True)


def _speakers(evaluation: Evaluation) -> Table:
    made = table(["speaker"], ["clips", "rejected", "accuracy"])
    worst_first = sorted(evaluation.per_speaker.items(), key=lambda pair: pair[1])
    for name, accuracy in worst_first[:SPEAKER_ROWS]:
        tally = evaluation.tally
        made.add_row(name, str(tally.clips[name]), str(tally.rejected[name]), f"{accuracy:.1%}")
    if len(worst_first) > SPEAKER_ROWS:
        made.add_row(f"{len(worst_first) - SPEAKER_ROWS:,} more in speakers.csv")
    return made


def _systems(result: Result) -> Table:
    noisy = any(e.noise for e in result.evaluations)
    figures = ["accuracy", "mean", "worst", "spread", "rejected"]
    made = table(["system", "condition"][: 1 + noisy], figures)
    made.caption = "mean, worst and spread are over speakers"
    for e in result.evaluations:
        shares = (e.accuracy, e.speaker_mean, e.worst_speaker[1], e.speaker_spread)
        names = [e.system, e.condition][: 1 + noisy]
        made.add_row(*names, *(f"{share:.1%}" for share in shares), str(e.rejected))
    return made
