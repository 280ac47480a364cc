"""Each page's commands are run as a reader would: in order, in one folder, with a device in sight."""

import shlex
import shutil
from pathlib import Path

import edfio
import pytest
from typer.main import get_command

from breathwatch.cli import app
from breathwatch.files.xdf.night_file import open_night
from breathwatch.monitor.bed.bed import Bed
from breathwatch.monitor.watch.watch import Watch
from breathwatch.simulators.replay import Replay
from support.commands import run
from support.lsl import unique_name
from support.manual import PAGES, commands
from support.nights import simulated
from support.reference import reference_folder
from support.waiting import wait_until

PLACEHOLDERS = {
    **dict.fromkeys(["FILE", "[FILE]", "FILE...", "NIGHT..."], "night.edf"),
    "FOLDER": ".",
    "/etc/breathwatch/beds.toml": "service.toml",
}
BROKERS = ("URL", "mqtt://127.0.0.1")


@pytest.fixture(scope="module")
def nights(tmp_path_factory):
    """A night of each kind of file, by suffix. The EDF is real if there is a reference folder."""
    name, bed = unique_name(), Bed("bed")
    night = open_night(tmp_path_factory.mktemp("nights"), bed.name)
    replay = Replay(simulated("healthy", 60), name=name, speed=60, wait_for_consumer=True)
    with replay, Watch(bed, [name], file=night):
        wait_until(lambda: bed.night.time_s > 50, 120)
    if shared := reference_folder():
        return {".xdf": night.path, ".edf": shared / "recordings" / "psg-obstructive.edf"}
    path = night.path.with_name("simulated.edf")
    assert run("simulate", path, "--scenario", "obstructive", "--hours", 0.25).returncode == 0
    truth = edfio.read_edf(path)
    scoring = edfio.Edf([], starttime=truth.starttime, annotations=truth.annotations)
    scoring.write(path.with_suffix(".scoring.edf"))
    return {".xdf": night.path, ".edf": path}


class Reader:
    def __init__(self, folder, nights, start, broker):
        self._folder, self._nights, self._start, self._broker = folder, nights, start, broker
        self._device = None
        (folder / "service.toml").write_text('[[bed]]\nname = "Room 2"\n')

    def follow(self, command):
        name, *rest = (PLACEHOLDERS.get(word, word) for word in shlex.split(command))
        rest = [self._broker.url if word in BROKERS else word for word in rest]
        self._provide(name, rest)
        if name in ("demo", "monitor", "ward"):
            running = self._start(name, *rest)
            if name == "ward":
                wait_until(lambda: running.metric("ward_connected"))
            else:
                running.bed_when(lambda bed: bed["measures"]["hfd"]["value"], index=-1)
            assert running.stop() == 0, running.output
        elif name == "review":
            running = self._start(name, *rest)
            assert running.get("api/nights")
            assert running.stop() == 0, running.output
        elif name == "replay":
            (running := self._start(name, *rest)).says("Replaying")
            assert running.stop() == 0, running.output
        else:
            result = run(name, *rest, cwd=self._folder)
            assert result.returncode == 0 and result.stdout, result.stderr

    def _provide(self, name, arguments):
        """The files that a command reads, and a device if it needs one."""
        files = [self._folder / word for word in arguments if Path(word).suffix in self._nights]
        files += [self._folder / "night.edf"] * (name == "review" or (name == "analyze" and "." in arguments))
        if name in ("simulate", "export"):
            files.pop().unlink(missing_ok=True)
        for path in files:
            shutil.copyfile(self._nights[path.suffix], path)
            shutil.copyfile(
                self._nights[".edf"].with_suffix(".scoring.edf"), path.with_suffix(".scoring.edf")
            )
        if name in ("streams", "monitor") and not self._device:
            self._device = self._start("replay", self._nights[".edf"], "--speed", 5, "--loop")
            self._device.says("Replaying")


def runnable(page):
    """`breathwatch train` on its own names the command, and is no example."""
    return [command for command in dict.fromkeys(commands(page)) if command != "train"]


@pytest.mark.parametrize("page", [page for page in PAGES if runnable(page)])
def test_a_pages_commands_work(page, nights, own_network, start, mosquitto, tmp_path):
    reader = Reader(tmp_path, nights, start, mosquitto.start())
    for command in runnable(page):
        reader.follow(command)


def test_the_readme_shows_every_command():
    assert {command.split()[0] for command in commands("README.md")} == set(get_command(app).commands)
