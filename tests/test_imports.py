"""Imports run one way, and the examples in docstrings are true."""

import ast
import doctest
import importlib.metadata
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MAY_IMPORT = {
    "stream": set(),
    "estimators": {"stream.ring"},
    "files": {"stream"},
    "simulators": {"stream", "files"},
    "pipeline": {"stream", "estimators", "files"},
    "night": {"stream", "estimators", "files", "pipeline"},
    "report": {"stream", "estimators", "files", "pipeline", "night"},
    "monitor": {"stream", "estimators", "files", "pipeline", "night", "report"},
    "ward": {"stream", "estimators", "files", "pipeline", "night", "report", "monitor"},
    "dashboard": {"stream", "estimators", "files", "pipeline", "night", "report", "monitor", "ward"},
}
OWNERS = {"night", "bed", "analyser", "aligner", "watch", "alerts", "history", "log", "freshness"}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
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


@pytest.mark.parametrize(
    "path",
    [
        path.relative_to(ROOT).with_suffix("").as_posix()
        for layer in MAY_IMPORT
        for path in sorted((ROOT / layer).rglob("*.py"))
        if ">>>" in path.read_text(encoding="utf-8")
    ],
)
def test_docstring_examples(path):
    outcome = doctest.testmod(importlib.import_module("breathwatch." + path.replace("/", ".")))
    assert outcome.attempted and not outcome.failed


def test_the_dependencies_are_what_the_source_imports():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    bounded = [*project["dependencies"], *extras["train"], *extras["staging"]]
    declared = {re.fullmatch(r"([\w-]+)>=.+", requirement)[1] for requirement in bounded}
    paths = [path for folder in ("app", *MAY_IMPORT) for path in (ROOT / folder).rglob("*.py")]
    modules = {name.split(".")[0] for path in paths for name in imported(path)}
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
        for folder in ("app", *MAY_IMPORT)
        for path in (ROOT / folder).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Attribute)
        and isinstance(node.ctx, ast.Store)
        and name_of(node.value) in OWNERS
    ]
    assert not wrong


def test_every_source_folder_is_packaged():
    packages = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = {
        path.parent.relative_to(ROOT) for top in ("app", *MAY_IMPORT) for path in (ROOT / top).rglob("*.py")
    }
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
