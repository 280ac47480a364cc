from dataclasses import replace

from breathwatch import Settings
from breathwatch.config.configuration import load_configuration
from breathwatch.config.recorded_settings import recorded_settings
from breathwatch.files.tables import plain
from breathwatch.pipeline.settings.changes import FIRST_DEFAULTS, RETIRED, stored_settings
from breathwatch.stored.reading import Job, read_night


def test_a_new_recording_names_what_was_chosen():
    settings = replace(Settings(), bmi=31.0)
    setup = plain(stored_settings(settings), exact=True)
    assert setup["chosen_settings"] == ["bmi"]
    assert recorded_settings(setup) == (settings, [])


def test_a_stored_default_follows_the_new_one_and_a_choice_stays(monkeypatch):
    def kmax(value, **more):
        settings, notices = recorded_settings({"settings": {"eeg": {"higuchi": {"kmax": value}}}, **more})
        return settings.eeg.higuchi.kmax, len(notices)

    monkeypatch.setitem(FIRST_DEFAULTS, "eeg.higuchi.kmax", 6)
    assert (kmax(6), kmax(7)) == ((8, 1), (7, 0))
    assert kmax(7, chosen_settings=[]) == (8, 1)
    assert kmax(6, chosen_settings=["eeg.higuchi.kmax"]) == (6, 0)


def test_only_the_refused_value_is_replaced():
    alpha = {"window_s": 1e9, "low_hz": 20.0, "high_hz": 30.0}
    settings, (notice,) = recorded_settings({"settings": {"eeg": {"alpha": alpha}}})
    assert vars(settings.eeg.alpha) == alpha | {"window_s": 2.0}
    assert "eeg.alpha.window_s is refused" in notice


def test_a_retired_setting_loads_with_a_notice(monkeypatch, tmp_path, caplog):
    monkeypatch.setitem(RETIRED, "eeg.gain", "it is measured")
    settings, (notice,) = recorded_settings({"settings": {"eeg": {"gain": 2}}})
    assert settings == Settings() and "eeg.gain is retired" in notice
    (tmp_path / "bed.toml").write_text("[[bed]]\nsettings.eeg.gain = 2")
    assert load_configuration(tmp_path / "bed.toml").beds[0].settings == Settings()
    assert caplog.messages == ["bed.settings.eeg.gain is retired and has no effect: it is measured"]


def test_a_first_release_recording_with_a_refused_setting_opens(shared, tmp_path):
    content = (shared / "releases" / "d0eeb7a" / "night.xdf").read_bytes()
    (tmp_path / "night.xdf").write_bytes(content.replace(b'"high_hz": 13.0', b'"high_hz": 1300'))
    night = read_night(Job.of(tmp_path / "night.xdf"))
    assert night.settings == Settings(bmi=27.5)
    assert "eeg.alpha.high_hz is refused" in str(night.history.notices())
