"""The channels of a simulated night."""

from breathwatch.stream.channels import Channel

EEG, FLOW, CHEST, ABDOMEN, SPO2, ECG, PRESSURE = range(7)

CHANNELS = (
    Channel(
        label="EEG C4-M1", rate_hz=200.0, unit="uV", transducer="AgAgCl electrode", limits=(-500.0, 500.0)
    ),
    Channel(label="Flow", rate_hz=100.0, unit="L/s", transducer="Pneumotachograph", limits=(-5.0, 5.0)),
    Channel(label="Chest", rate_hz=25.0, unit="mV", transducer="RIP belt", limits=(-5.0, 5.0)),
    Channel(label="Abdomen", rate_hz=25.0, unit="mV", transducer="RIP belt", limits=(-5.0, 5.0)),
    Channel(label="SpO2", rate_hz=1.0, unit="%", transducer="Pulse oximeter", limits=(0.0, 100.0)),
    Channel(label="ECG", rate_hz=200.0, unit="mV", transducer="AgAgCl electrode", limits=(-5.0, 5.0)),
    Channel(label="ABP", rate_hz=100.0, unit="mmHg", transducer="Arterial line", limits=(0.0, 300.0)),
)
