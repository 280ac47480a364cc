"""The 15 minutes that the benchmarks repeat: a real PSG, or a simulated one without the reference folder."""

import edfio
from common import ROOT, SHARED

from breathwatch import Pipeline, open_recording
from breathwatch.files.edf.writer import write_edf
from breathwatch.simulators.patient import PatientSettings, SimulatedNight


def _simulated():
    """The signals and their true events, as two files. Repeating the records needs plain EDF."""
    path = ROOT / "build" / "benchmarks" / "simulated.edf"
    if not path.with_suffix(".scoring.edf").exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.unlink(missing_ok=True)
        night = SimulatedNight(PatientSettings.of("obstructive"), seed=0, duration_s=900)
        write_edf(night, path, night.annotations(), lambda share: None)
        written = edfio.read_edf(path, lazy_load_data=False)
        edfio.Edf(written.signals).write(path)
        edfio.Edf([], annotations=written.annotations).write(path.with_suffix(".scoring.edf"))
    return path


NIGHT = SHARED / "recordings" / "psg-obstructive.edf" if SHARED else _simulated()
CHANNELS = open_recording(NIGHT).channels
BY_ROLE = {sensor.role: CHANNELS[sensor.channel] for sensor in Pipeline(CHANNELS).sensors[::-1]}
"""The first channel of each role."""


def write_tiled(path, hours):
    whole = NIGHT.read_bytes()
    size = int(whole[184:192])
    records = int(whole[236:244])
    record_s = float(whole[244:252])
    wanted = round(hours * 3600 / record_s)
    with path.open("wb") as file:
        file.write(whole[:236] + f"{wanted:<8}".encode() + whole[244:size])
        for done in range(0, wanted, records):
            file.write(whole[size : size + min(records, wanted - done) * (len(whole) - size) // records])
    return path
