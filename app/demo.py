"""Replay and monitor in one process."""

import math
import secrets
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from breathwatch.files.recordings import open_recording
from breathwatch.files.scoring import annotations_for
from breathwatch.monitor.bed import Bed
from breathwatch.monitor.settings import Settings
from breathwatch.monitor.watch import Watch
from breathwatch.serving import Serving, listening, serve
from breathwatch.simulators.patient import PatientSettings, Scenario, SimulatedNight
from breathwatch.simulators.replay import Replay
from breathwatch.stream import lsl
from breathwatch.stream.errors import InputError
from breathwatch.stream.recording import Recording
from breathwatch.stream.roles import Choice

HEAD_START_S = 900.0
"""Sent at once, so that every panel is full when the page opens."""


def run_demo(
    path: Path | None,
    serving: Serving,
    *,
    scoring: Path | None,
    scenario: Scenario,
    seed: int,
    speed: float,
    choices: Sequence[Choice],
    settings: Settings,
) -> None:
    lsl.keep_on_this_machine()
    recording: Recording = (
        open_recording(path)
        if path
        else SimulatedNight(PatientSettings.of(scenario), seed=seed, duration_s=math.inf)
    )
    annotations_for(recording, scoring)  # A bad scoring file is refused before anything starts.
    bed = Bed("demo", choices=choices, settings=settings)
    bed.attach(recording.channels)
    if bed.problem:
        raise InputError(bed.problem)
    name = f"breathwatch-demo-{secrets.token_hex(3)}"
    replay = Replay(
        recording,
        name=name,
        speed=speed,
        loop=path is not None,
        head_start_s=HEAD_START_S,
        wait_for_consumer=True,
        annotations=partial(annotations_for, recording, scoring),
    )
    with listening(serving) as sockets, replay, Watch(bed, [name]) as watch:
        serve([watch], serving, sockets)
