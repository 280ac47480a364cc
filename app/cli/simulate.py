"""`breathwatch simulate`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from breathwatch.cli import options
from breathwatch.runtime.console import progress_bar, say
from breathwatch.simulators.patient import PatientSettings, Scenario


def simulate(
    out: Annotated[Path, Argument(metavar="OUT.edf", help="A new file.")],
    scenario: options.ScenarioOption = Scenario.CHEYNE_STOKES,
    hours: Annotated[float, Option(min=0.001, max=48, help="Length of the night.")] = 1.0,
    seed: options.Seed = 0,
    loop_gain: Annotated[
        float | None, Option(help="Chemoreflex gain; above 1 breathing turns periodic.")
    ] = None,
    circulation: Annotated[float | None, Option(help="Seconds from lung to chemoreceptor.")] = None,
    artefacts: Annotated[bool, Option("--artefacts", help="Add movements and faults of sensors.")] = False,
    phase_coupling: Annotated[bool, Option("--phase-coupling", help="Couple EEG tones in apneas.")] = False,
) -> None:
    """Write a simulated night as EDF+, with its true events and stages."""
    from breathwatch.files.edf.writer import write_edf
    from breathwatch.files.output import refuse_existing
    from breathwatch.simulators.patient import SimulatedNight

    refuse_existing(out)
    given = {"loop_gain": loop_gain, "circulation_s": circulation}
    changes = {name: value for name, value in given.items() if value is not None}
    settings = PatientSettings.of(scenario, artefacts=artefacts, phase_coupling=phase_coupling, **changes)
    night = SimulatedNight(settings, seed=seed, duration_s=round(hours * 3600))
    with progress_bar("Simulating") as progress:
        write_edf(night, out, night.annotations(), progress)
    say(f"Wrote {hours:g} h of a simulated patient ({scenario}) to {out}")
