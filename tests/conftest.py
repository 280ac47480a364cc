"""Keeps LSL on this machine, seeds property tests, and finds the shared recordings."""

import os
import uuid
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# Set before anything loads liblsl; child processes inherit it.
os.environ["LSLAPICFG"] = str(Path(__file__).with_name("lsl-loopback.cfg").resolve())

settings.register_profile(
    "quick", max_examples=25, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")
pytest_plugins = ["support.broker", "support.browser", "support.commands", "support.lsl"]


@pytest.fixture(scope="session")
def shared():
    """The folder of real recordings and scoring scripts, which the repository does not hold."""
    folder = Path(os.environ.get("BREATHWATCH_SHARED", Path(__file__).resolve().parents[2] / "shared"))
    if not (folder / "recordings").is_dir():
        pytest.skip("real recordings not found: set BREATHWATCH_SHARED to the folder that holds recordings/")
    return folder


def pytest_sessionfinish(session):
    """In CI a skipped test is a failure."""
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("CI") and reporter and reporter.stats.get("skipped"):
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


@pytest.fixture
def own_network(tmp_path, monkeypatch):
    """Child processes see only each other's streams, not those of other tests."""
    text = Path(os.environ["LSLAPICFG"]).read_text().replace("[lab]", f"[lab]\nSessionID = {uuid.uuid4()}")
    (tmp_path / "lsl.cfg").write_text(text)
    monkeypatch.setenv("LSLAPICFG", str(tmp_path / "lsl.cfg"))
