"""Imports run one way, and the examples in docstrings are true."""

import ast
import doctest
import functools
import graphlib
import importlib.metadata
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
_BELOW_NIGHT = {"runtime", "stream", "estimators", "files", "pipeline"}
MAY_IMPORT = {
    "runtime": set(),
    "stream": {"runtime"},
    "estimators": {"stream.ring"},
    "files": {"runtime", "stream"},
    "simulators": {"runtime", "stream", "files"},
    "pipeline": {"runtime", "stream", "estimators", "files"},
    "night": _BELOW_NIGHT,
    "report": {*_BELOW_NIGHT, "night"},
    "monitor": {*_BELOW_NIGHT, "night", "report"},
    "ward": {*_BELOW_NIGHT, "night", "report", "monitor"},
    "dashboard": {*_BELOW_NIGHT, "night", "report", "monitor", "ward"},
}
OWNERS = {"night", "bed", "analyser", "aligner", "watch", "alerts", "history", "log", "freshness"}


SOURCES = [path for top in ("app", *MAY_IMPORT) for path in sorted((ROOT / top).rglob("*.py"))]


@functools.cache
def nodes_of(path):
    return list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))


def imported(path):
    """Wherever the import stands: at the top, in a function or under TYPE_CHECKING."""
    for node in nodes_of(path):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_a_layer_imports_only_those_below_it(layer):
    allowed = tuple(f"breathwatch.{name}." for name in {layer, *MAY_IMPORT[layer]})
    wrong = [
        f"{path.relative_to(ROOT)}: {name}"
        for path in (ROOT / layer).rglob("*.py")
        for name in imported(path)
        if name.split(".")[0] == "breathwatch" and not f"{name}.".startswith(allowed)
    ]
    assert not wrong


def circle_in(paths, root):
    """Within each folder, its files and its subfolders must stand in an order. Gives a circle, or None."""
    modules = {}
    for path in paths:
        parts = path.relative_to(root).with_suffix("").parts
        modules[tuple(part for part in parts if part != "app")] = path
    graph = {}
    for module, path in modules.items():
        for name in imported(path):
            package, *parts = name.split(".")
            if package != "breathwatch":
                continue
            tried = [(*parts,), (*parts, "__init__"), (*parts[:-1],), (*parts[:-1], "__init__")]
            target = next(each for each in tried if each in modules)
            depth = next(n for n in range(1, len(module) + 1) if module[:n] != target[:n])
            graph.setdefault(".".join(module[:depth]), set()).add(".".join(target[:depth]))
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return set(error.args[1])
    return None


def test_no_files_or_folders_import_each_other_in_a_circle():
    assert circle_in(SOURCES, ROOT) is None


@pytest.mark.parametrize(
    ("way_back", "circle"),
    [
        ("", None),
        ("from breathwatch.one.a import x", {"one", "two"}),
        ("from breathwatch.one import other", {"one", "two"}),
        ("if TYPE_CHECKING:\n    from breathwatch.one.a import x", {"one", "two"}),
        ("def later():\n    import breathwatch.one.a", {"one", "two"}),
        ("from breathwatch.two.c import x", {"two.b", "two.c"}),
    ],
)
def test_a_circle_is_found_however_it_is_hidden(tmp_path, way_back, circle):
    sources = {
        "one/a.py": "from breathwatch.two.c import x",
        "one/other.py": "",
        "two/b.py": way_back,
        "two/c.py": "from breathwatch.two import b",
    }
    for name, text in sources.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    assert circle_in([tmp_path / name for name in sources], tmp_path) == circle


def test_only_the_commands_import_the_command_line():
    users = {path for path in SOURCES for name in imported(path) if name.startswith("breathwatch.cli.")}
    assert {path for path in users if path.parent.name != "cli"} == {ROOT / "app" / "__main__.py"}


def test_each_folder_of_tests_mirrors_one_of_the_source():
    folders = {path.parent.relative_to(ROOT / "tests") for path in (ROOT / "tests").rglob("test_*.py")}
    assert {folder for folder in folders if not (ROOT / folder).is_dir()} == {Path("manual")}


@pytest.mark.parametrize(
    "name",
    [
        "estimators.series.TICK_S",
        "estimators.series.Series",
        "estimators.windows.Windows",
        "pipeline.branches.base.Branch",
        "pipeline.kind.Kind",
        "pipeline.kind.Measure",
        "pipeline.statistics.median",
        "simulators.patient.PatientSettings",
        "simulators.patient.SimulatedNight",
        "stream.role.Role",
    ],
)
def test_an_import_path_from_a_released_manual_works(name):
    module, _, member = name.rpartition(".")
    assert hasattr(importlib.import_module(f"breathwatch.{module}"), member)


@pytest.mark.parametrize(
    "path",
    [
        path.relative_to(ROOT).with_suffix("").as_posix()
        for path in SOURCES
        if ">>>" in path.read_text(encoding="utf-8")
    ],
)
def test_docstring_examples(path):
    outcome = doctest.testmod(
        importlib.import_module("breathwatch." + path.removeprefix("app/").replace("/", "."))
    )
    assert outcome.attempted and not outcome.failed


def test_the_dependencies_are_what_the_source_imports():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    bounded = [*project["dependencies"], *extras["train"], *extras["staging"]]
    declared = {re.fullmatch(r"([\w-]+)>=.+", requirement)[1] for requirement in bounded}
    modules = {name.split(".")[0] for path in SOURCES for name in imported(path)}
    distributions = importlib.metadata.packages_distributions()
    foreign = modules - sys.stdlib_module_names - {"breathwatch"}
    assert {distributions[name][0].lower().replace("_", "-") for name in foreign} == declared


def test_every_public_name_can_be_imported():
    import breathwatch

    assert all(getattr(breathwatch, name).__name__ == name for name in breathwatch.__all__)


def name_of(node):
    return getattr(node, "attr", getattr(node, "id", "")).lstrip("_")


def test_state_changes_only_through_its_owners_methods():
    wrong = [
        f"{path.relative_to(ROOT)}:{node.lineno}"
        for path in SOURCES
        for node in nodes_of(path)
        if isinstance(node, ast.Attribute)
        and isinstance(node.ctx, ast.Store)
        and name_of(node.value) in OWNERS
    ]
    assert not wrong


def test_every_source_folder_is_packaged():
    packages = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = {path.parent.relative_to(ROOT) for path in SOURCES}
    assert set(packages) == {
        ".".join(["breathwatch", *folder.parts]).replace(".app", "") for folder in folders
    }


def test_a_stored_night_is_analysed_without_the_live_part(tmp_path):
    code = f"""
import sys
from pathlib import Path
from breathwatch.night.analysis.analyser import Analyser
from breathwatch.night.night import Night
from breathwatch.night.summary.summary import summarise
from breathwatch.report.document import write_report
night = Analyser(Night("empty")).night
write_report(night, summarise(night), Path({str(tmp_path)!r}))
print([name for name in sys.modules if name.startswith(("breathwatch.monitor", "pylsl", "bokeh"))])
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"


def test_the_command_line_starts_without_numpy():
    """`--help` stays quick, and OpenBLAS is told its number of threads before it loads."""
    code = "import sys, breathwatch.cli; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"
