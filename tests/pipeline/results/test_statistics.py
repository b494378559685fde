import json
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import stats

from support.made_up import result_of, with_counts
from wordbench.pipeline import InputError, compare
from wordbench.pipeline.cli import wordbench
from wordbench.pipeline.reports.run_folder import write_run
from wordbench.pipeline.results import significance
from wordbench.pipeline.results.intervals import (
    accuracy_interval,
    difference_interval,
    speaker_bootstrap,
    student_quantile,
    wilson,
)
from wordbench.pipeline.results.significance import holm
from wordbench.storage.runs import RunFolder


def compared(clips=20, **correct):
    return compare(result_of({name: with_counts(own, clips) for name, own in correct.items()}))


@pytest.mark.parametrize(("correct", "clips"), [(0, 1), (1, 1), (0, 9), (7, 9), (2670, 3000)])
def test_wilson_is_scipys(correct, clips):
    expected = stats.binomtest(correct, clips).proportion_ci(method="wilson")
    assert wilson(correct, clips) == pytest.approx(tuple(expected))


@pytest.mark.parametrize("freedom", [1, 2, 5, 29, 1999])
@pytest.mark.parametrize("confidence", [0.95, 0.999])
def test_students_quantile_is_scipys(confidence, freedom):
    expected = stats.t.ppf((1 + confidence) / 2, freedom)
    assert student_quantile(confidence, freedom) == pytest.approx(expected, rel=1e-5)


def test_with_many_speakers_the_bootstrap_is_scipys_and_follows_its_seed():
    generator = np.random.default_rng(0)
    clips = generator.integers(5, 60, 300)
    correct = generator.binomial(clips, generator.beta(8, 2, 300))
    low, high = stats.bootstrap(
        (correct, clips),
        lambda c, n, axis: c.sum(axis) / n.sum(axis),
        paired=True,
        method="percentile",
        rng=generator,
    ).confidence_interval
    ours = speaker_bootstrap(correct, clips, 1)
    assert ours == pytest.approx((low, high), abs=0.05 * (high - low))
    assert speaker_bootstrap(correct, clips, 1) == ours != speaker_bootstrap(correct, clips, 2)


@pytest.mark.parametrize("speakers", [3, 6, 30])
def test_intervals_cover_the_truth_about_95_times_in_100(speakers):
    generator, covered, trials = np.random.default_rng(speakers), np.zeros(2), 1000
    for seed in range(trials):
        clips = generator.integers(40, 160, speakers)
        skill = generator.beta(8, 2, speakers)
        low, high = accuracy_interval(generator.binomial(clips, skill), clips, seed)
        gained = generator.binomial(clips, 0.2 * generator.beta(3, 3, speakers))
        lost = generator.binomial(clips, 0.05)
        least, most = difference_interval(gained, lost, clips, seed)
        covered += (low <= 0.8 <= high, least <= 0.05 <= most)
    print(f"{speakers} speakers: accuracy and difference covered in {covered / trials}")
    assert all(0.92 <= share <= 0.99 for share in covered / trials)


def test_a_perfect_score_or_one_speaker_still_gets_an_interval():
    assert accuracy_interval(np.full(3, 10), np.full(3, 10), 0) == wilson(30, 30)
    assert accuracy_interval(np.array([7]), np.array([10]), 0) == wilson(7, 10)


def test_the_tests_on_a_table_worked_out_on_paper():
    (pair,) = compared(old=[10, 12, 14, 11, 15, 9, 9], new=[12, 15, 18, 16, 14, 15, 9]).pairs
    assert (pair.first, pair.clips_won, pair.speakers_won) == ("new", (20, 1), (5, 1))
    assert pair.mcnemar_p == pytest.approx(2 * 22 / 2**21)
    assert pair.sign_p == pytest.approx(2 * 7 / 2**6)
    assert pair.wilcoxon_p == pytest.approx(2 * 2 / 2**6)
    assert pair.interval.low < pair.difference == pytest.approx(19 / 140) and not pair.significant
    assert "new is better than old on these clips" in pair.verdict


@pytest.mark.parametrize(("speakers", "tolerance"), [(9, 1e-9), (90, 0.02), (200, 1e-9)])
def test_wilcoxon_is_scipys_with_ties_too(speakers, tolerance):
    one, other = np.random.default_rng(1).integers(2, 8, (2, speakers))
    expected = stats.wilcoxon((one - other)[one != other]).pvalue
    assert compared(8, a=one, b=other).pairs[0].wilcoxon_p == pytest.approx(expected, abs=tolerance)


def test_many_pairs_are_corrected():
    assert holm([0.01, 0.04, 0.03, 0.5]) == pytest.approx([0.04, 0.09, 0.09, 0.5])
    good, poor = [18, 17, 19, 16, 18, 17], [12, 12, 12, 12, 12, 12]
    alone, among = compared(a=good, b=poor), compared(a=good, b=poor, c=poor)
    assert alone.conclusion.startswith("a is better than b: 87.5% against 60.0%")
    assert among.pairs[0].sign_p == pytest.approx(3 * alone.pairs[0].sign_p)
    assert among.pairs[0].interval.low < alone.pairs[0].interval.low
    assert "not shown for new speakers" in among.conclusion
    assert "no test on speakers can reach" in among.notes[0]
    assert among.pairs[2].verdict == "b and c are right on exactly the same clips."


def test_one_speakers_many_clips_do_not_make_a_winner():
    (pair,) = compared(a=[20] + [10] * 14, b=[0] + [11] * 14).pairs
    assert (pair.first, pair.significant) == ("a", False)
    assert "divided" in pair.verdict


def test_runs_on_different_clips_are_refused():
    rows = with_counts([3, 4], 5)
    run = result_of({"a": rows})

    def sounding(fingerprint):
        return replace(run, corpora=[replace(run.corpora[0], fingerprint=fingerprint)])

    with pytest.raises(InputError, match=r"different clips.*0/0 is only in run 1"):
        compare(run, result_of({"a": rows[1:]}))
    with pytest.raises(InputError, match="label 1 clip differently"):
        compare(run, result_of({"a": [rows[0]._replace(word="no"), *rows[1:]]}))
    with pytest.raises(InputError, match="the sound differs"):
        compare(sounding("abc"), sounding("def"))
    with pytest.raises(InputError, match="give a second run"):
        compare(run)


def test_the_command_ends_in_a_sentence(tmp_path):
    for name, correct in {"old": [10] * 8, "new": [14, 15, 16, 17] * 2}.items():
        write_run(RunFolder.claim(tmp_path / name), result_of({"dtw": with_counts(correct, 20)}))
    arguments = ["compare", str(tmp_path / "old"), str(tmp_path / "new")]
    last = CliRunner().invoke(wordbench, arguments).stdout.splitlines()[-1]
    assert last.startswith("new:dtw is better than old:dtw: 77.5% against 50.0%")
    document = json.loads(CliRunner().invoke(wordbench, [*arguments, "--format", "json"]).stdout)
    assert (document["conclusion"], document["pairs"][0]["significant"]) == (last, True)


@pytest.mark.parametrize("speakers", [7, 150])
def test_the_tests_agree_with_scipy(speakers):
    differences = np.random.default_rng(0).choice([-3, -1, 1, 2, 3], speakers)
    ranks = significance.rank_by_size(differences)
    np.testing.assert_array_equal(np.abs(ranks), stats.rankdata(np.abs(differences)))
    method = "asymptotic" if speakers > 100 else stats.PermutationMethod()
    assert significance.wilcoxon_p(ranks) == pytest.approx(
        stats.wilcoxon(differences, method=method).pvalue
    )
    for wins, losses in ((0, speakers), (speakers, speakers), (40 * speakers, 37 * speakers)):
        expected = stats.binomtest(wins, wins + losses).pvalue
        assert significance.binomial_p(wins, losses) == pytest.approx(expected)


def test_the_speakers_needed_settle_it_about_four_times_in_five():
    random = np.random.default_rng(0)
    needed = significance.speakers_needed(random.normal(1, 1.5, 10**5), 0.05)
    trials = [significance.rank_by_size(own) for own in random.normal(1, 1.5, (500, needed))]
    assert 0.74 < np.mean([significance.wilcoxon_p(ranks) < 0.05 for ranks in trials]) < 0.88


def test_too_few_speakers_are_told_what_would_settle_it():
    counts = {
        name: [n + s % 2 * n // 6 for s in range(6)]
        for name, n in zip("abcd", (6, 9, 12, 15), strict=True)
    }
    comparison = compare(result_of({name: with_counts(own, 20) for name, own in counts.items()}))
    assert "that takes 8. A planned comparison" in comparison.notes[0]
    assert "(--baseline a) takes 7, and one of two systems alone 6" in comparison.notes[0]
    assert comparison.outlook.endswith(
        "d better would take about 8 speakers against c, about 8 speakers against b, "
        "about 8 speakers against a."
    )
