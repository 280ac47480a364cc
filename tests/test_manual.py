"""The manual's examples run, its commands and flags exist, and its links lead somewhere."""

import re
from pathlib import Path

import pytest
from typer.main import get_command

from breathwatch.cli import app
from support.commands import run

ROOT = Path(__file__).parents[1]
PAGES = {path.name: path for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}


def test_the_python_examples_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert run("simulate", tmp_path / "night.edf", "--hours", 0.1).returncode == 0
    examples = re.findall(r"```python\n(.*?)```", PAGES["api.md"].read_text(encoding="utf-8"), re.DOTALL)
    assert examples
    for example in examples:
        exec(example, {})
        assert capsys.readouterr().out


def test_every_command_and_flag_exists():
    commands = get_command(app).commands
    text = "\n".join(path.read_text(encoding="utf-8") for path in PAGES.values())
    used = re.findall(
        r"(?:`|^|/)breathwatch ([a-z]+)([^`\n]*)", re.sub(r"(?m)^breathwatch is .*", "", text), re.MULTILINE
    )
    assert {name for name, _ in used} == set(commands)
    for name, rest in used:
        flags = {flag for parameter in commands[name].params for flag in parameter.opts}
        assert set(re.findall(r"--[a-z-]+", rest)) <= flags | {"--help"}, name + rest


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_to_files_and_headings(name):
    page = PAGES[name]
    for target, heading in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if heading:
            titles = re.findall(r"(?m)^#+ (.*)", path.read_text(encoding="utf-8"))
            assert heading in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]
