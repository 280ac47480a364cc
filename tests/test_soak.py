import json
import subprocess
import sys
from pathlib import Path


def test_a_short_soak_accounts_for_every_sample():
    script = Path(__file__).parents[1] / "benchmarks" / "soak.py"
    result = subprocess.run(
        [sys.executable, script, "--hours", "0.3", "--restarts", "7"], capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr[-2000:]
    found = json.loads(result.stdout)
    assert (found["reconnects"], found["failures"], found["recording gives the same events"]) == (7, 0, True)
    assert found["unaccounted_s"] <= 2 and found["growth_mb"] < 20
