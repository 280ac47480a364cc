"""An example of a user's own measure: the EEG's spectral edge frequency."""

import numpy as np

from breathwatch import CustomMeasure, Role


class SpectralEdge(CustomMeasure):
    name = "edge_hz"
    title = "Spectral edge"
    unit = "Hz"
    meaning = "95% of the EEG's power lies below it"
    role = Role.EEG
    window_s = 4.0
    hop_s = 2.0

    def compute(self, samples, rate_hz):
        tapered = (samples - samples.mean()) * np.hanning(len(samples))
        frequency_hz = np.fft.rfftfreq(len(samples), 1 / rate_hz)
        band = (frequency_hz >= 0.5) & (frequency_hz <= 45)
        power = np.cumsum(np.abs(np.fft.rfft(tapered)[band]) ** 2)
        if not power[-1]:
            return np.nan
        return frequency_hz[band][np.searchsorted(power, 0.95 * power[-1])]
