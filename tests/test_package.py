import ast
import graphlib
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
MAY_IMPORT = {
    "stages": {"stages"},
    "storage": {"storage", "stages"},
    "cluster": {"cluster"},
    "pipeline": {"pipeline", "stages", "storage", "cluster"},
}
BARRED = {"stages": {"dask", "distributed", "zarr"}, "storage": {"dask", "distributed"}}
PLAIN_DATA = {"arrays", "errors", "limits", "vocabulary"}
FLOW = ("common", "config", "runtime", "results", "data", "graphs reports", "workflows", "api cli")
BUILT_ON = {"best": "dtw"}


def imports(file):
    """Each import as a tuple of names from the top, with relative ones under ``wordbench``."""
    package = ("wordbench", *file.relative_to(ROOT).parent.parts)
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (tuple(alias.name.split(".")) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else ()
            module = (*base, *(node.module.split(".") if node.module else ()))
            yield from ((*module, alias.name) for alias in node.names)


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_the_import_table(folder):
    found = [(file, name) for file in (ROOT / folder).rglob("*.py") for name in imports(file)]
    assert found
    for file, name in found:
        assert name[0] not in BARRED.get(folder, ()), file
        if name[0] == "wordbench":
            assert name[1] in MAY_IMPORT[folder], file
            assert (folder, name[1]) != ("storage", "stages") or name[2] in PLAIN_DATA, file


def module_imports():
    """For each module, the modules of ours that it imports, anywhere in its text."""
    files = {
        tuple(
            part for part in file.relative_to(ROOT).with_suffix("").parts if part != "__init__"
        ): file
        for folder in MAY_IMPORT
        for file in (ROOT / folder).rglob("*.py")
    }
    return {
        module: {
            name[1:] if name[1:] in files else name[1:-1]
            for name in imports(file)
            if name[0] == "wordbench"
        }
        for module, file in files.items()
    }


@pytest.mark.parametrize("depth", [2, 3, 4])
def test_imports_have_no_cycle_among_packages_or_modules(depth):
    graph = {}
    for module, imported in module_imports().items():
        graph.setdefault(module[:depth], set()).update(name[:depth] for name in imported)
    graphlib.TopologicalSorter({unit: own - {unit} for unit, own in graph.items()}).prepare()


def test_the_pipeline_runs_one_way():
    level = {room: number for number, rooms in enumerate(FLOW) for room in rooms.split()}
    for module, imported in module_imports().items():
        for name in imported:
            if module[0] == name[0] == "pipeline" and module[1] != name[1]:
                assert level[name[1]] < level[module[1]], (module, name)


def test_only_a_system_itself_imports_its_package():
    for module, imported in module_imports().items():
        own = module[2:3] if module[:2] == ("stages", "recognizers") else ()
        used = {name[2] for name in imported if name[:2] == ("stages", "recognizers")}
        assert used <= {*own, *(BUILT_ON[system] for system in own if system in BUILT_ON)}, module


def test_the_tests_mirror_the_source():
    for file in (ROOT / "tests").rglob("test_*.py"):
        assert (ROOT / file.parent.relative_to(ROOT / "tests")).is_dir(), file


def test_the_wheel_holds_every_file_and_runs_the_main_job(corpus, tmp_path):
    source = tmp_path / "source"
    for folder in MAY_IMPORT:
        shutil.copytree(
            ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__")
        )
    files = {
        f"wordbench/{p.relative_to(source).as_posix()}" for p in source.rglob("*") if p.is_file()
    }
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, source]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info" not in name} == files
        wheel.extractall(tmp_path / "site")
    code = (
        "import sys, wordbench.pipeline as p;"
        "print(p.__file__, p.evaluate(sys.argv[1], store='store').accuracy > 0.9)"
    )
    done = subprocess.run(
        [sys.executable, "-c", code, corpus], cwd=tmp_path / "site", capture_output=True, text=True
    )
    assert done.stdout == f"{tmp_path}/site/wordbench/pipeline/__init__.py True\n", done.stderr


def test_the_api_page_lists_every_public_name():
    from wordbench import pipeline

    text = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    for name in pipeline.__all__:
        assert getattr(pipeline, name) is not None
        assert f"`{name}`" in text or f"`{name}(" in text
