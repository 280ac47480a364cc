"""Keeps LSL on this machine, and seeds property tests."""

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
pytest_plugins = [
    "support.broker",
    "support.browser",
    "support.commands",
    "support.lsl",
    "support.skips",
    "support.speed",
]


@pytest.fixture
def own_network(tmp_path, monkeypatch):
    """Child processes see only each other's streams, not those of other tests."""
    text = Path(os.environ["LSLAPICFG"]).read_text().replace("[lab]", f"[lab]\nSessionID = {uuid.uuid4()}")
    (tmp_path / "lsl.cfg").write_text(text)
    monkeypatch.setenv("LSLAPICFG", str(tmp_path / "lsl.cfg"))
