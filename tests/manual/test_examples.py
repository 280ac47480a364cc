"""The manual's examples work, its flags exist, and its links lead somewhere."""

import re
import shlex
import subprocess
from operator import attrgetter

import pytest
from typer.main import get_command

from breathwatch import Channel
from breathwatch.cli import app
from breathwatch.config.configuration import load_configuration
from breathwatch.stream.roles.assignment import Choice, assign_roles, sensor_label
from support.broker import find
from support.commands import run
from support.lsl import unique_name
from support.manual import PAGES, ROOT, blocks, text_of
from support.waiting import wait_until

LABELS = ("C3", "C4", "M1", "M2", "AUX 1", "AUX 2", "Nasal pressure", "SpO2", "AUX 3")
AMPLIFIER = [Channel(label=label, rate_hz=256.0) for label in LABELS]


def chosen(choices):
    sensors = assign_roles(AMPLIFIER, choices)
    return {f"{sensor.role}={sensor_label(AMPLIFIER, sensor)}" for sensor in sensors}


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")])
def test_the_python_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert run("simulate", tmp_path / "night.edf", "--hours", 0.2).returncode == 0
    names = {}
    for example in blocks(page, "python"):
        exec(example, names)
        assert capsys.readouterr().out


def test_the_configuration_describes_its_bed(tmp_path):
    (tmp_path / "bed.toml").write_text(*blocks("configuration.md", "toml"))
    (bed,) = load_configuration(tmp_path / "bed.toml").beds
    assert chosen(bed.choices) >= {"eeg=C4 minus M1", "eeg=C3 minus M2", "chest=AUX 1"}
    assert (
        bed.settings.breathing.scoring.hypopnea_desaturation,
        bed.settings.eeg.higuchi.kmax,
    ) == (4, 10)


def test_the_channel_options_choose_their_channels():
    options = [
        shlex.split(span)[1::2] for span in re.findall(r"`(--channel \"?[a-z].*?)`", text_of("devices.md"))
    ]
    found = set().union(*(chosen([Choice.parse(text) for text in texts]) for texts in options))
    assert found >= {"chest=AUX 1", "abdomen=AUX 2", "eeg=C3 minus M2", "eeg=C3", "flow=AUX 3"}


def test_a_retired_bed_leaves_the_ward(mosquitto, start):
    ward = start("ward", "--mqtt", mosquitto.start().url)
    monitor = start("monitor", "--stream", unique_name(), "--bed", "Room 2", "--mqtt", mosquitto.url)
    wait_until(lambda: ward.get("api/beds"), 60)
    monitor.stop()
    ward.bed_when(lambda bed: bed["status"] == "the monitor is offline")
    (arguments,) = re.findall(r"`mosquitto_pub (.*?)`", text_of("ward.md"))
    address = ["-h", "127.0.0.1", "-p", str(mosquitto.port)]
    subprocess.run([find("mosquitto_pub"), *address, *shlex.split(arguments)], check=True)
    wait_until(lambda: not ward.get("api/beds"))


@pytest.mark.parametrize("page", PAGES)
def test_every_flag_exists(page):
    commands = [get_command(app), *get_command(app).commands.values()]
    flags = {flag for command in commands for parameter in command.params for flag in parameter.opts}
    assert set(re.findall(r"(?<![\w-])--[a-z][a-z-]+", text_of(page))) <= flags | {"--help"}


@pytest.mark.parametrize(
    "page", [*PAGES.values(), ROOT / "CHANGELOG.md", ROOT / "CONTRIBUTING.md"], ids=attrgetter("name")
)
def test_links_lead_to_files_and_headings(page):
    for target, heading in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if heading:
            titles = re.findall(r"(?m)^#+ (.*)", path.read_text(encoding="utf-8"))
            assert heading in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]


def test_the_readme_leads_to_every_page():
    assert set(re.findall(r"\(docs/([\w-]+\.md)", text_of("README.md"))) == set(PAGES) - {"README.md"}
