import numpy as np

from wordbench.stages.recognizers.fuzzy.correctness import correctness
from wordbench.stages.recognizers.fuzzy.describer import Description
from wordbench.stages.recognizers.fuzzy.references import LABELS
from wordbench.stages.vocabulary import PhoneTime


def positions(*rows):
    table = np.array([[labels.get(name, 0.0) for name in LABELS] for _, _, labels in rows])
    return Description(np.array([row[:2] for row in rows]), table)


def test_the_two_coefficients_count_omissions_insertions_and_substitutions():
    times = [PhoneTime(at / 10, (at + 1) / 10, name) for at, name in enumerate("sazabas")]
    description = positions(
        (0, 10, {"SS": 1}),
        (10, 20, {"RS": 1}),
        (20, 30, {"SS": 0.6, "VF": 0.4}),
        (30, 60, {"RC": 1}),
        (90, 99, {"SS": 1}),
    )
    measures = correctness([(description, 0.0, times)])
    assert measures["resonants recognition, first label %"] == (2, 3)
    assert measures["resonants description, first label %"] == (2, 2)
    assert measures["RS recognition, first label %"] == (1, 3)
    assert measures["SS recognition, first label %"] == (1, 2)
    assert measures["SS description, first label %"] == (1, 3)
    assert measures["SS description, all labels %"] == (1, 2)
    assert measures["VF recognition, first label %"] == (0, 1)
    assert measures["VF recognition, all labels %"] == (1, 1)
