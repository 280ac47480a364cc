import numpy as np

from breathwatch import Reason, Series
from breathwatch.night.history.measure_store import MeasureStore
from breathwatch.night.history.waveform_store import WaveformStore
from breathwatch.pipeline.results import Trace
from support.chunking import cut


def test_old_waveforms_come_back_close_and_new_ones_exact():
    samples = 1e-5 * np.sin(np.arange(40_000) / 13)
    samples[5000:5300] = np.nan
    waveform = WaveformStore(20.0)
    at = 0
    for piece in cut(samples, 0, 9000):
        waveform.write(Trace(at, 20.0, piece))
        at += len(piece)
    read = waveform.read(0, 2000).samples
    np.testing.assert_array_equal(read[-2000:], samples[-2000:].astype(np.float32))
    assert np.isnan(read[5000:5300]).all() and np.isnan(read).sum() < 305
    assert np.nanmax(np.abs(read - samples)) < 1e-7


def test_a_measure_comes_back_as_written_whether_it_holds_or_changes():
    values = np.concatenate([np.arange(30.0).repeat(300), np.arange(9000.0), np.full(100, np.nan)])
    store = MeasureStore()
    at = 5000
    for piece in cut(values, 0, 6000):
        store.write(Series.of(at, piece, Reason.FLAT))
        at += len(piece)
    read = store.read(0, np.inf)
    np.testing.assert_array_equal(read.values, np.concatenate([np.full(5000, np.nan), values]))
    assert read.reasons[[0, 5000, -1]].tolist() == [Reason.NO_DATA, Reason.OK, Reason.FLAT]
