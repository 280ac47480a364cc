import edfio
import numpy as np
import pyedflib
import pytest

from breathwatch import InputError, open_recording
from breathwatch.files.edf.writer import write_edf
from support.nights import simulated


def samples_of(recording, **options):
    parts = [[] for _ in recording.channels]
    for block in recording.blocks(range(len(parts)), **options):
        for chunk in block:
            parts[chunk.channel].append(chunk.samples)
    return [np.concatenate(part) for part in parts]


@pytest.mark.parametrize("name", ["psg-obstructive", "periodic-chest", "cpap-night", "psg-pressure-1min"])
def test_samples_equal_edfios(shared, name):
    path = shared / "recordings" / f"{name}.edf"
    recording = open_recording(path)
    signals = edfio.read_edf(path, lazy_load_data=False).signals
    assert [(c.label, c.rate_hz) for c in recording.channels] == [
        (s.label, s.sampling_frequency) for s in signals
    ]
    for ours, theirs in zip(samples_of(recording, block_s=77), signals, strict=True):
        np.testing.assert_allclose(ours, theirs.data, atol=1e-9)


def test_reading_can_start_inside_a_record(shared):
    recording = open_recording(shared / "recordings" / "cpap-night.edf")
    whole = samples_of(recording)[0]
    late = samples_of(recording, start_s=100.0)[0]
    np.testing.assert_array_equal(late, whole[2500:])


def test_pyedflib_reads_a_simulated_night_with_its_events(tmp_path):
    night = simulated("cheyne-stokes", 300)
    path = tmp_path / "night.edf"
    write_edf(night, path, night.annotations(), lambda share: None)
    with pyedflib.EdfReader(str(path)) as reader:
        np.testing.assert_allclose(reader.readSignal(1), samples_of(night)[1], atol=1e-3)
        assert "central_apnea" in reader.readAnnotations()[2]
    ours = open_recording(path)
    assert ours.origin == "simulated"
    assert sorted(a.text for a in ours.annotations()) == sorted(a.text for a in night.annotations())
    with pytest.raises(InputError, match="exists"):
        write_edf(night, path, [], lambda share: None)
