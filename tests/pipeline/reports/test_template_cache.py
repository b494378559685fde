import jinja2
import pytest

from wordbench.pipeline.reports import template_cache


def drawn(text, compiles=True, **options):
    environment = jinja2.Environment(
        loader=jinja2.DictLoader({"page": text}),
        bytecode_cache=template_cache.TemplateCache(options),
        **options,
    )
    if not compiles:
        environment.compile = lambda *_: pytest.fail("compiled again")
    return environment.get_template("page").render(word="<")


def test_a_kept_template_serves_only_the_same_text_and_options(tmp_path, monkeypatch):
    monkeypatch.setattr(template_cache, "FOLDER", tmp_path)
    assert drawn("{{ word }}") == drawn("{{ word }}", compiles=False) == "<"
    assert drawn("{{ word }}", autoescape=True) == "&lt;"
    assert drawn("{{ word }}!") == "<!"


@pytest.mark.parametrize("kept_bytes", [0, 20, -9])
def test_a_damaged_file_is_written_anew(tmp_path, monkeypatch, kept_bytes):
    monkeypatch.setattr(template_cache, "FOLDER", tmp_path)
    drawn("{{ word }}")
    (file,) = tmp_path.iterdir()
    file.write_bytes(file.read_bytes()[:kept_bytes])
    assert drawn("{{ word }}") == drawn("{{ word }}", compiles=False) == "<"


def test_a_folder_that_cannot_be_written_is_done_without(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setattr(template_cache, "FOLDER", tmp_path / "file" / "cache")
    assert drawn("{{ word }}") == "<"
