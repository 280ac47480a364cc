"""The patient's physiology, advanced one breath at a time. Sensors turn it into samples."""

import math
from random import Random
from typing import NamedTuple

from breathwatch.simulators.patient.airway import OPEN, Airway, collapsing_airway
from breathwatch.simulators.patient.artefacts import (
    NO_CHANNEL,
    UNDISTURBED,
    Disturbance,
    Fit,
    backwards_belt,
    disturbances,
)
from breathwatch.simulators.patient.chemoreflex import Chemoreflex
from breathwatch.simulators.patient.heart import Heart, Heartbeat
from breathwatch.simulators.patient.scenario import Scenario
from breathwatch.simulators.patient.settings import PatientSettings
from breathwatch.simulators.patient.sleep import Hypnogram, Stage
from breathwatch.simulators.patient.variability import Variability

RESTING_VENTILATION_L_S = 0.11
_RESTING_BREATH_S = 4.0
_WARM_UP_S = 600.0  # the loop has settled into its rhythm when the recording starts
_LEAST_DRIVE = 0.15  # below it no breath starts
_MOST_DRIVE = 4.0  # the muscles give no more
_SIGH_SIZE = 2.4
_SIGH_INTERVAL_BREATHS = (90, 300)
_RESTING_SPO2 = 96.5
_DEBT_PER_S = 0.48  # with no ventilation at all; a unit of oxygen debt costs about 1% of saturation
_RESATURATION_S = 10.0  # time constant at resting ventilation
_CHEYNE_STOKES = (Scenario.CHEYNE_STOKES, Scenario.CHEYNE_STOKES_UNCOUPLED)
_SHORTEST_BREATH_S = 2.0  # outlasts an oximeter's blip, and the long interval after an early beat
_AWAKE_LOOP_GAIN = 0.5  # of that in sleep: being awake steadies the loop
_FIDGET_CHANCE = 0.1  # a breath: someone who lies awake moves once or twice a minute


class Step(NamedTuple):
    """One turn of the respiratory rhythm, which keeps time through apneas."""

    onset_s: float
    duration_s: float
    inspiration_s: float
    effort_l: float
    """The volume that the effort would move through an open airway."""
    tidal_l: float
    snore: float
    stage: int
    spo2_time_s: float
    """When the blood from the end of this breath reaches the oximeter."""
    spo2: float
    arousal_time_s: float
    """When the EEG shows `arousal`, which runs from 0 to 1."""
    arousal: float
    coupled: bool
    phase_coupling: bool
    noise: float
    backwards_belt: int
    # The rest are the fields of a `Disturbance`.
    movement: float
    turning: bool
    lost_channel: int
    chest_gain: float
    abdomen_gain: float
    tightness: float
    settling: float
    leak_l_s: float
    mouth_share: float
    blink_s: float
    glitch_s: float
    early_share: float
    tall_t_mv: float


def _saturation(oxygen_debt: float) -> float:
    """The dissociation curve: flat at the top, steeper below, and levelling off towards venous blood."""
    fall = 0.75 * oxygen_debt * (1 + oxygen_debt / 40)
    return _RESTING_SPO2 - 45 * math.tanh(fall / 45)


class Body:
    """Each part draws from its own random stream, so that changing one leaves the others as they were."""

    def __init__(self, settings: PatientSettings, seed: int) -> None:
        def stream(name: str) -> Random:
            return Random(f"{seed}/{name}")

        self._random = stream("breathing")
        self._cortex = stream("cortex")
        self.time_s = -_WARM_UP_S - self._random.uniform(0, 60)
        """Onset of the next breath."""
        self._loop = Chemoreflex(self.time_s)
        self._heart = Heart(stream("heart"), stream("early beats"), self.time_s)
        self._hypnogram = Hypnogram(stream("sleep"), starts_awake=settings.scenario is Scenario.HEALTHY)
        self._airway = collapsing_airway(stream("airway"))
        self._disturbances = disturbances(seed)
        self._backwards_belt = backwards_belt(seed)
        self._variability = Variability(stream("variability"))
        self._fidgets = stream("fidgets")
        self._breaths_to_sigh = 0
        self._loop_gain = settings.loop_gain
        self._effort = 1.0
        self._oxygen_debt = 0.0
        self._restlessness = 0.0
        self._spo2_time_s = -math.inf
        self._arousal_time_s = -math.inf

    def step(self, settings: PatientSettings) -> tuple[Step, list[Heartbeat]]:
        """Take the next breath."""
        onset_s = self.time_s
        stage = self._stage(settings)
        airway = self._next_airway(settings, stage)
        fit, escape, blip, heart_fault = self._next_disturbance(settings)
        restless = self._hypnogram.has_woken
        if restless:
            fit = self._fidget(fit)
        backwards = self._backwards_belt if settings.artefacts else NO_CHANNEL
        self._variability.advance(_RESTING_BREATH_S, stage, restless=restless)
        circulation_s = settings.circulation_s * self._variability.circulation
        duration_s, effort = self._breathe(settings, airway, circulation_s)
        ventilation = effort * airway.patency
        surge_mmhg = self._oxygen_debt * (0.6 + 2.0 * min(ventilation, 1.6))
        self._exchange_gas(ventilation, duration_s)
        # A shortened delay must not let one breath's effect overtake that of the one before.
        self._spo2_time_s = max(self.time_s + circulation_s, self._spo2_time_s + 1)
        self._arousal_time_s = max(onset_s + duration_s / 2 + settings.eeg_lag_s, self._arousal_time_s + 1)
        step = Step(
            onset_s=onset_s,
            duration_s=duration_s,
            inspiration_s=duration_s * self._random.uniform(0.37, 0.42),
            effort_l=effort * RESTING_VENTILATION_L_S * duration_s,
            tidal_l=ventilation * RESTING_VENTILATION_L_S * duration_s,
            snore=airway.snore,
            stage=stage,
            spo2_time_s=self._spo2_time_s,
            spo2=_saturation(self._oxygen_debt),
            arousal_time_s=self._arousal_time_s,
            arousal=self._arousal(settings.scenario, ventilation, airway),
            coupled=settings.scenario is Scenario.CHEYNE_STOKES,
            phase_coupling=settings.phase_coupling,
            noise=settings.noise,
            backwards_belt=backwards,
            movement=fit.movement,
            turning=fit.turning,
            lost_channel=fit.lost_channel,
            chest_gain=fit.chest_gain,
            abdomen_gain=fit.abdomen_gain,
            tightness=fit.tightness,
            settling=fit.settling,
            leak_l_s=escape.leak_l_s,
            mouth_share=escape.mouth_share,
            blink_s=blip.blink_s,
            glitch_s=blip.glitch_s,
            early_share=heart_fault.early_share,
            tall_t_mv=heart_fault.tall_t_mv,
        )
        beats = self._heart.beats(
            onset_s=onset_s,
            duration_s=duration_s,
            effort=effort,
            surge_mmhg=surge_mmhg,
            stage=stage,
            fault=heart_fault,
        )
        return step, beats

    def _stage(self, settings: PatientSettings) -> Stage:
        stage = self._hypnogram.stage_at(self.time_s)
        # Cheyne-Stokes breathing keeps sleep light.
        if stage is Stage.N3 and settings.scenario in _CHEYNE_STOKES:
            return Stage.N2
        return stage

    def _next_airway(self, settings: PatientSettings, stage: Stage) -> Airway:
        collapses = settings.scenario is Scenario.OBSTRUCTIVE and stage not in (Stage.W, Stage.N3)
        if collapses and self.time_s >= 0:
            return next(self._airway)
        return OPEN

    def _next_disturbance(self, settings: PatientSettings) -> Disturbance:
        if settings.artefacts and self.time_s >= 0:
            return next(self._disturbances)
        return UNDISTURBED

    def _fidget(self, fit: Fit) -> Fit:
        if self._fidgets.random() >= _FIDGET_CHANCE:
            return fit
        return fit._replace(movement=self._fidgets.uniform(0.3, 1.0))

    def _breathe(
        self, settings: PatientSettings, airway: Airway, circulation_s: float
    ) -> tuple[float, float]:
        """The duration of the next breath, and its effort relative to rest."""
        uneven = self._variability
        duration_s = _RESTING_BREATH_S * uneven.duration / (1 + 0.1 * max(self._effort - 1, 0))
        duration_s = max(duration_s, _SHORTEST_BREATH_S)
        effort = airway.effort
        if effort is None:
            waking = _AWAKE_LOOP_GAIN if self._hypnogram.has_woken else 1.0
            effort = self._loop.drive(
                self.time_s + duration_s / 2,
                loop_gain=settings.loop_gain * uneven.loop_gain * waking,
                circulation_s=circulation_s,
                usual_circulation_s=settings.circulation_s,
            )
        if effort < _LEAST_DRIVE:
            effort = 0.0
        elif effort > _MOST_DRIVE:
            effort = _MOST_DRIVE
        self._effort = effort
        if self._sighs(settings.loop_gain, effort, airway):
            return 1.35 * duration_s, _SIGH_SIZE / 1.35
        return duration_s, effort * uneven.effort

    def _sighs(self, loop_gain: float, effort: float, airway: Airway) -> bool:
        # A sigh sets off a loop that has just become unstable; noise alone would take many cycles.
        if self._loop_gain <= 1 < loop_gain:
            self._breaths_to_sigh = 0
        else:
            self._breaths_to_sigh -= 1
        self._loop_gain = loop_gain
        if self._breaths_to_sigh > 0 or airway is not OPEN or not 0.8 < effort < 1.2:
            return False
        self._breaths_to_sigh = self._random.randint(*_SIGH_INTERVAL_BREATHS)
        return self._oxygen_debt < 1.5

    def _exchange_gas(self, ventilation: float, duration_s: float) -> None:
        self.time_s += duration_s
        self._loop.ventilate(ventilation, until_s=self.time_s)
        half_recovery = math.exp(-ventilation * duration_s / _RESATURATION_S / 2)
        loss = _DEBT_PER_S * max(1 - ventilation, 0) * duration_s
        self._oxygen_debt = (self._oxygen_debt * half_recovery + loss) * half_recovery

    def _arousal(self, scenario: Scenario, ventilation: float, airway: Airway) -> float:
        self._restlessness = 0.8 * self._restlessness + self._cortex.gauss(0, 0.6)
        if scenario is Scenario.CHEYNE_STOKES:
            # Part follows breathing and part does not, in the ratio that gives the paper's coherence.
            arousal = 0.14 * ventilation + 0.21 + 0.15 * self._restlessness
        elif scenario is Scenario.CHEYNE_STOKES_UNCOUPLED:
            arousal = 0.3 + 0.17 * self._restlessness
        else:
            arousal = 0.12 + 0.05 * self._restlessness + airway.arousal
        return min(max(arousal, 0.0), 1.0)
