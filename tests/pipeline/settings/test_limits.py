import math
import random
from dataclasses import replace

import pytest

from breathwatch import InputError, Settings
from breathwatch.config.configuration import load_configuration
from breathwatch.estimators.eeg.alpha import AlphaFrequency, AlphaSettings
from breathwatch.estimators.eeg.higuchi import Higuchi, HiguchiSettings
from breathwatch.estimators.series import Reason
from breathwatch.pipeline.settings.changes import default_values
from breathwatch.simulators.patient import Scenario
from support.commands import one_line_error, run
from support.nights import analysed, simulated

NUMBERS = {name: value for name, value in default_values().items() if value is not None}
EDGES = (
    5e-324,
    1e-12,
    0.01,
    0.5,
    0.999999,
    1,
    2,
    3,
    3.0,
    5,
    100,
    599,
    3600,
    2**31 - 1,
    1e300,
    math.inf,
    math.nan,
)


def changed(settings, name, value):
    key, _, rest = name.partition(".")
    return replace(settings, **{key: changed(getattr(settings, key), rest, value) if rest else value})


@pytest.mark.parametrize("seed", range(12))
def test_settings_that_are_accepted_run(seed):
    rng = random.Random(seed)
    settings = Settings()
    for name in rng.choices(list(NUMBERS), k=120):
        value = rng.choice([rng.choice(EDGES), NUMBERS[name] * rng.choice([0.1, 0.25, 0.5, 2, 10])])
        try:
            settings = changed(settings, name, value)
        except ValueError:
            continue
    results = analysed(simulated(Scenario.CHEYNE_STOKES, 420), settings=settings)
    assert len(results.series["ventilation"])
    assert not [name for name, series in results.series.items() if (series.reasons == Reason.FAILED).any()]


@pytest.mark.parametrize("name", NUMBERS)
@pytest.mark.parametrize("value", ["-1", "nan", "1" + "0" * 400], ids=["negative", "nan", "huge"])
def test_every_setting_is_refused_by_its_dotted_name(tmp_path, name, value):
    (tmp_path / "bed.toml").write_text(f"[[bed]]\nsettings.{name} = {value}")
    with pytest.raises(InputError, match=f"bed.settings.{name} "):
        load_configuration(tmp_path / "bed.toml")


@pytest.mark.parametrize(
    ("name", "value"),
    [("eeg.higuchi.kmax", 150), ("eeg.alpha.high_hz", 130), ("eeg.higuchi.window_s", 3000)]
    + [(name, 1e9) for name in NUMBERS if name.endswith(("window_s", "lag_s", "span_s", "order"))],
)
def test_what_a_pipeline_cannot_run_is_refused(name, value):
    with pytest.raises(ValueError, match=f"^{name} "):
        changed(Settings(), name, value)


@pytest.mark.parametrize("command", [("monitor", "--no-record"), ("analyze", "night.edf", "--out", ".")])
def test_a_command_refuses_in_one_line(tmp_path, command):
    (tmp_path / "bed.toml").write_text("[[bed]]\nsettings.eeg.higuchi.kmax = 150")
    line = one_line_error(run(*command, "--config", "bed.toml", cwd=tmp_path))
    assert "bed.settings.eeg.higuchi.kmax must be 100 at most, not 150" in line


def test_an_estimator_alone_is_bound_by_its_own_rate():
    Higuchi(500, HiguchiSettings(kmax=150))
    AlphaFrequency(500, AlphaSettings(high_hz=130))
