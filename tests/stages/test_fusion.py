import numpy as np

from wordbench.stages.fusion import Fusion, fuse

INF = np.inf


def test_costs_worked_out_on_paper():
    one = np.array([[10, 12, 90, INF], [INF] * 4])
    other = np.array([[7, 1, INF, INF], [3, 4, 5, INF]])
    fused = fuse(Fusion(ceiling_nats=25).given([1, 0.5]), [one, other])
    np.testing.assert_array_equal(fused[:, :, 0], [[13.5, 12.5, 60.5, INF], [26.5, 27, 27.5, INF]])


def made_up(random, truth, skill, scale):
    return scale * (random.normal(size=(len(truth), 10)) - skill * np.eye(10)[truth])


def test_fitted_weights_undo_scales_and_silence_a_useless_member():
    random = np.random.default_rng(0)
    truth = random.integers(10, size=2200)
    members = [made_up(random, truth, *kind) for kind in ((2.5, 1000), (2.5, 0.01), (0, 1))]
    model = Fusion().fit([own[:200] for own in members], truth[:200])
    in_own_units = model["weights"] * [1000, 0.01, 1]
    assert 0.6 < in_own_units[0] / in_own_units[1] < 1.6
    assert in_own_units[2] < 0.2 * in_own_units[0]
    alone, fused = (
        (s.argmin(1) == truth)[200:].mean() for s in (members[0], fuse(model, members)[:, :, 0])
    )
    assert fused > alone + 0.1


def test_without_labels_members_count_alike():
    random = np.random.default_rng(0)
    own = made_up(random, random.integers(10, size=50), 3, 1)
    weights = Fusion().fit([own, 50 * own], np.full(50, -1))["weights"]
    np.testing.assert_allclose(weights[0], 50 * weights[1])
