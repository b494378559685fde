import pytest

from wordbench.pipeline import InputError
from wordbench.pipeline.config.experiment import merge_options, parse_options, read_options
from wordbench.pipeline.config.overrides import resolve_systems
from wordbench.pipeline.config.recipes import built_in, flatten


def systems(**options):
    return resolve_systems(parse_options({"corpus": "unused", **options}, "In the options")[0])


def test_sweeps_multiply_out_and_name_their_systems():
    made = systems(sweep=["decision.k=1,3", "matching.step=itakura,symmetric1"])
    assert [system.name for system in made][1] == "dtw decision.k=1 matching.step=symmetric1"
    assert len({(system.decision.k, system.recognizer.matching.step) for system in made}) == 4


@pytest.mark.parametrize("name", built_in("systems"))
def test_setting_a_value_to_what_it_is_changes_nothing(name):
    (plain,) = systems(system=name)
    tables = {key.rpartition(".")[0]: key for key in flatten(plain.recipe) if "." in key}
    for key in set(tables.values()) - {"preselect.method"}:
        assert systems(system=name, set={key: flatten(plain.recipe)[key]})[0].recipe == plain.recipe


def test_a_setting_reaches_the_systems_that_have_it():
    recipes = {"quick": {"method": "fixed-templates"}}
    dtw, quick = systems(system=["dtw", "quick"], recipes=recipes, set=["matching.frames=5"])
    assert quick.recognizer.matching.frames == 5
    assert dtw == systems()[0]


@pytest.mark.parametrize(("keep", "count"), [("5%", 74), ("17%", 252), ("20", 20), ("9999", 1478)])
def test_the_length_of_a_short_list(keep, count):
    assert systems(preselect=f"template:{keep}")[0].preselector.count(1478) == count


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"set": ["templates.cuont=8"]}, "did you mean templates.count"),
        ({"set": ["templates.count=-1"]}, "templates.count cannot be -1"),
        ({"set": ["matching.step=fast"]}, "matching.step cannot be 'fast'.*itakura"),
        ({"set": ["features.bands=5"]}, "5 bands cannot give 13"),
        ({"set": ["features.frame_shift_ms=0"]}, "features.frame_shift_ms cannot be 0"),
        ({"set": ["count"]}, "KEY=VALUE"),
        ({"sweep": {"decision.k": range(1, 100), "templates.count": range(99)}}, "limit is 1,000"),
        ({"system": "dwt"}, "did you mean dtw"),
        ({"recipes": {"a": {"base": "dtw", "template": {}}}}, "did you mean templates"),
        ({"recipes": {"a": {"base": "b"}, "b": {"base": "a"}}}, "its own base"),
        ({"preselect": "template:0"}, "preselect.keep cannot be '0'"),
        ({"protocl": "split"}, "did you mean protocol"),
        ({"threads": 1, "workers": 2}, "only one"),
        ({"test": "other", "protocol": "split"}, "only one"),
    ],
)
def test_a_mistake_gets_one_sentence(options, message):
    with pytest.raises(InputError, match=message) as raised:
        systems(**options)
    assert "\n" not in str(raised.value)


def test_a_file_is_read_from_its_own_folder_and_options_override_it(tmp_path):
    file = tmp_path / "experiment.toml"
    file.write_text('corpus = "clips"\nworkers = 2\n[set]\ntemplates.count = 3\ndecision.k = 4\n')
    merged = merge_options(read_options(str(file)), {"threads": 1, "sweep": ["decision.k=1,2"]})
    experiment, execution = parse_options(merged, "here")
    assert experiment.corpus == str(tmp_path / "clips")
    assert (experiment.set, experiment.sweep) == ({"templates.count": 3}, {"decision.k": [1, 2]})
    assert (execution.threads, execution.workers) == (1, None)
