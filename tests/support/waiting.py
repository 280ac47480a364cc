"""Waiting on conditions."""

import time


def wait_until(condition, timeout_s=30.0, what=None, every_s=0.02):
    """Return the first true value of `condition()`, or fail the test."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited {timeout_s:g} s for {what or condition}"
        time.sleep(every_s)
    return value
