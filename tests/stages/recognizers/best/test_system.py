from support.speech import predictions
from wordbench.pipeline import evaluate

BRIEF = {"network.updates": 80, "network.width": 24, "network.layers": 2}


def test_the_networks_alone_recognise_new_speakers_the_same_everywhere(corpus, tmp_path):
    options = {"system": "best", "protocol": "speaker-folds:2"}
    options["set"] = BRIEF | {"fusion.templates": 0}
    one = evaluate(corpus, threads=1, **options)
    two = evaluate(corpus, threads=2, chunk_size=5, store=tmp_path, **options)
    assert one.accuracy > 0.85
    assert predictions(one) == predictions(two)


def test_self_training_widens_the_margins(corpus):
    options = {"system": "best", "protocol": "speaker-folds:2", "set": BRIEF, "adapt": True}
    sweep = {"self_training.rounds": [0, 3]}
    without, trained = evaluate(corpus, sweep=sweep, **options).evaluations
    assert trained.accuracy >= without.accuracy > 0.85
    assert sum(p.margin for p in trained.predictions) > sum(p.margin for p in without.predictions)


def test_one_example_a_word_is_enough(corpus):
    assert evaluate(corpus, system="best", set=BRIEF, protocol="speaker-dependent:1").accuracy > 0.9
