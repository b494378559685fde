import pytest

from wordbench.stages.recognizers.fuzzy.references import LABELS, describe_phones


@pytest.mark.parametrize(
    ("phones", "labels"),
    [
        ("d r u k a r k a", "OC AR RS UC PL RS AR UC PL RS"),
        ("tʃ t ɛ r ɨ", "PS UC PL RS AR RS"),
        ("z n a k", "VF RC UC PL"),
        ("sil f s aɪ sil", "SS RC"),
    ],
)
def test_reference_descriptions_follow_figure_2(phones, labels):
    assert " ".join(LABELS[r.label] for r in describe_phones(phones.split())) == labels
