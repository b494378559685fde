import pytest
from click.testing import CliRunner

from support.speech import predictions, read_rows, write_rows
from wordbench.pipeline import InputError, evaluate, load_model, run_file, train
from wordbench.pipeline.cli import wordbench
from wordbench.pipeline.config.experiment import parse_options
from wordbench.pipeline.config.overrides import resolve_systems
from wordbench.pipeline.config.registry import plugin_names


def systems(**options):
    return resolve_systems(parse_options({"corpus": ".", **options}, "In the test")[0])


def halves(corpus, tmp_path):
    rows = [row | {"path": corpus / row["path"]} for row in read_rows(corpus / "manifest.csv")]
    new = [row for row in rows if row["speaker"] == rows[0]["speaker"]]
    rest = [row for row in rows if row not in new]
    return write_rows(tmp_path / "train.csv", rest), write_rows(tmp_path / "test.csv", new), new


def test_a_fusion_reuses_its_members_costs(corpus, tmp_path):
    def stored_costs():
        return len(list((tmp_path / "costs").glob("*/zarr.json")))

    apart = evaluate(corpus, system=["dtw", "etp"], store=tmp_path)
    before = stored_costs()
    weights = {"members.dtw.weight": 1, "members.etp.weight": 0}
    fused = evaluate(corpus, system="dtw+etp", set=weights, store=tmp_path)
    assert stored_costs() == before + 4  # The fused costs of each fold, and nothing else.
    assert [p.predicted for p in predictions(fused)[0]] == [
        p.predicted for p in predictions(apart)[0]
    ]


def test_fitted_weights_overrule_a_confident_bad_plug_in(corpus):
    name = "support.plugins:AlwaysLeft+dtw"
    assert evaluate(corpus, system=name).accuracy > 0.9
    assert plugin_names(systems(system=name)[0].recipe) == ["support.plugins:AlwaysLeft"]


def test_test_labels_and_other_test_clips_do_not_shape_the_weights(corpus, tmp_path):
    training, test, rows = halves(corpus, tmp_path)
    whole = evaluate(training, test=test, system="dtw+etp")
    few = write_rows(tmp_path / "few.csv", [row | {"word": "yes"} for row in rows[:3]])
    answers = {(p.path, p.predicted, p.margin) for p in predictions(whole)[0]}
    relabelled = evaluate(
        training, test=few, system="dtw+etp", store=tmp_path / "store", chunk_size=2
    )
    assert {(p.path, p.predicted, p.margin) for p in predictions(relabelled)[0]} < answers


@pytest.mark.parametrize(
    "options",
    [
        {"system": "dtw+etp", "preselect": "template:3", "adapt": True},
        {"system": "dtw", "preselect": "etp+dtw:2"},
    ],
)
def test_a_saved_fusion_answers_as_the_evaluation_did(corpus, tmp_path, options):
    training, test, _ = halves(corpus, tmp_path)
    result = evaluate(training, test=test, out=tmp_path / "run", **options)
    train(training, out=tmp_path / "own.model", **options)
    (rows,) = predictions(result)
    answers = load_model(tmp_path / "own.model").recognize(*(row.path for row in rows))
    assert [(a.word, a.margin) for a in answers] == [(p.predicted, p.margin) for p in rows]
    assert predictions(run_file(tmp_path / "run" / "experiment.toml")) == [rows]


def test_one_example_a_word_is_enough(corpus):
    assert evaluate(corpus, system="dtw+etp", protocol="speaker-dependent:1").accuracy > 0.8


def test_a_key_reaches_every_member_unless_it_names_one():
    given = {"templates.count": 3, "members.etp.templates.count": 5}
    (fused,) = systems(system="dtw+etp+whisper", set=given)
    assert [m.recipe.get("templates", {}).get("count") for m in fused.members] == [3, 5, None]
    assert fused.fixed_weights is None
    assert systems(system="whisper+wav2vec2")[0].fixed_weights == [1, 0.5]


def test_recipe_files_can_be_members_and_a_fusion_prints_as_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "few.toml").write_text('base = "dtw"\ntemplates.count = 2')
    (fused,) = systems(system="few.toml+etp")
    assert (fused.name, fused.members[0].recipe["templates"]["count"]) == ("few+etp", 2)
    printed = CliRunner().invoke(wordbench, ["systems", "few.toml+etp"]).output
    (tmp_path / "c++.toml").write_text(printed)
    assert systems(system="c++.toml")[0].recipe == fused.recipe


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"system": "dtw+dtw"}, "names one system twice"),
        ({"system": "dtw+ept"}, "did you mean etp"),
        ({"system": "dtw+etp", "set": {"members.dtw.weight": 1}}, r"members\.etp\.weight too"),
        ({"recipes": {"a": {"base": "a+dtw"}}}, "its own member"),
    ],
)
def test_a_bad_fusion_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        systems(**options)
