"""What a researcher would write with antropy, NeuroKit2 and SciPy: FD, ventilation and their coherence."""

import sys
import time

import antropy
import edfio
import neurokit2
import numpy as np
from scipy import interpolate, signal

began = time.perf_counter()
path, eeg_label, flow_label = sys.argv[1:]
night = edfio.read_edf(path)
eeg = night.get_signal(eeg_label)
flow = night.get_signal(flow_label)
at_200_hz = signal.resample_poly(eeg.data, 200, round(eeg.sampling_frequency))
filtered = signal.sosfiltfilt(signal.butter(4, (0.5, 40), "bandpass", fs=200, output="sos"), at_200_hz).copy()
fd = np.array([antropy.higuchi_fd(filtered[at : at + 400], 8) for at in range(0, len(filtered) - 399, 100)])

rate_hz = flow.sampling_frequency
volume = neurokit2.rsp_clean(np.cumsum(flow.data - flow.data.mean()) / rate_hz, sampling_rate=rate_hz)
found = neurokit2.rsp_findpeaks(volume, sampling_rate=rate_hz)
peaks = found["RSP_Peaks"]
troughs = found["RSP_Troughs"]
per_minute = 60 * rate_hz * (volume[peaks] - volume[troughs])[:-1] / np.diff(troughs)
ventilation = interpolate.CubicSpline(troughs[:-1] / rate_hz, per_minute)(1 + np.arange(len(fd)) / 2)

pair = (np.lib.stride_tricks.sliding_window_view(each, 1200)[::60] for each in (ventilation, fd))
signal.coherence(*pair, fs=2, nperseg=240)
print(time.perf_counter() - began)
