import json

import pytest

from breathwatch import InputError, Role
from breathwatch.config.configuration import load_configuration
from breathwatch.stream.roles.assignment import Choice
from support.commands import run

BED = """
record = "nights"
known_peers = ["127.0.0.1"]

[[bed]]
name = "Room 2"
streams = ["Amp", "Oximeter"]
bmi = 27

[bed.channels]
eeg = [{ channel = "C3", minus = "M2" }, "C4-M1"]
chest = { inverted = true, litres_per_unit = 0.002 }

[bed.settings.eeg.higuchi]
kmax = 10
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_describes_a_bed(tmp_path, encoding):
    (tmp_path / "bed.toml").write_text(BED, encoding=encoding, newline="\r\n")
    configuration = load_configuration(tmp_path / "bed.toml")
    (bed,) = configuration.beds
    assert (configuration.record, bed.name, bed.streams) == (
        tmp_path / "nights",
        "Room 2",
        ("Amp", "Oximeter"),
    )
    assert (bed.settings.bmi, bed.settings.eeg.higuchi.kmax) == (27, 10)
    assert bed.choices == (
        Choice(role=Role.EEG, channel="C3", minus="M2"),
        Choice(role=Role.EEG, channel="C4-M1"),
        Choice(role=Role.CHEST, inverted=True, litres_per_unit=0.002),
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("streams", "stream", "no key 'bed.stream': did you mean 'streams'"),
        ("kmax", "k_max", "did you mean 'kmax'"),
        ("chest", "Chest", "did you mean 'chest'"),
        ("= 10", "= 1", "kmax"),
        ("= 27", '= "27 kg"', "bed.bmi must be a number"),
        ("= true", "= 1", "must be true or false"),
        ('"Room 2"', "“Room 2”", "line 6"),
        ('"nights"', '"D:\\nights"', "single quotes"),
    ],
)
def test_a_mistake_is_named(tmp_path, old, new, message):
    (tmp_path / "bed.toml").write_text(BED.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=message):
        load_configuration(tmp_path / "bed.toml")


def test_a_starter_file_runs_the_monitor_and_its_settings_reach_the_analysis(start, own_network, tmp_path):
    run("simulate", tmp_path / "night.edf", "--hours", 0.05)
    start("replay", tmp_path / "night.edf", "--speed", 5, "--loop", "--fault", "bunched").says("Replaying")
    path = tmp_path / "bed.toml"
    assert "Wrote" in run("streams", "--write", path).stdout
    path.write_text(
        path.read_text().replace("# bmi = 27.5", "bmi = 31").replace('"ECG"\n', '"ECG-EEG C4-M1"\n')
    )
    monitor = start("monitor", "--config", path)
    monitor.says("ecg=ECG minus EEG C4-M1")
    monitor.bed_when(lambda bed: bed["measures"]["ventilation"]["value"] is not None)
    assert monitor.stop() == 0
    (night,) = (tmp_path / "nights").glob("*.xdf")
    assert "ecg: ECG minus EEG C4-M1" in run("analyze", night, "--out", tmp_path).stdout
    assert json.loads((tmp_path / night.stem / "summary.json").read_text())["settings"]["bmi"] == 31


def test_a_file_pasted_from_a_page_and_saved_on_windows_is_read(tmp_path):
    (tmp_path / "bed.toml").write_bytes(
        '```toml\n[[bed]]\nname\xa0= "Room\xa02"\nbmi = "27.5"\n'.encode() + b"# Caf\xe9\n```\n"
    )
    (bed,) = load_configuration(tmp_path / "bed.toml").beds
    assert (bed.name, bed.settings.bmi) == ("Room 2", 27.5)


@pytest.mark.parametrize(
    ("table", "key", "value"),
    [
        ("breathing.scoring", "hypopnea_desaturation", 2),
        ("breathing.scoring", "shortest_s", 2),
        ("breathing.periodic", "drift", 1),
        ("breathing.periodic", "trough_share", 2),
        ("coupling", "bridged_share", 2),
    ],
)
def test_a_refusal_names_only_the_key_at_fault(tmp_path, table, key, value):
    (tmp_path / "bed.toml").write_text(f'[[bed]]\nname = "a"\n[bed.settings.{table}]\n{key} = {value}\n')
    with pytest.raises(InputError, match=rf"{key} must [^_]*, not {value}[^_]*$"):
        load_configuration(tmp_path / "bed.toml")
