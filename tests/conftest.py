"""Keeps LSL on this machine, seeds property tests, and finds the shared recordings."""

import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# Set before anything loads liblsl; child processes inherit it.
os.environ["LSLAPICFG"] = str(Path(__file__).with_name("lsl-loopback.cfg").resolve())

settings.register_profile(
    "quick", max_examples=25, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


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
