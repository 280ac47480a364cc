import numpy as np
import pytest

from breathwatch import Airflow, Transducer
from support.breathing import T, breathing


@pytest.mark.parametrize("cycle_s", [2.5, 4, 8])
def test_flow_loses_its_offset(cycle_s):
    flow = breathing(cycle_s=cycle_s)
    np.testing.assert_allclose(Airflow(Transducer.FLOW).update(flow + 40)[800:], flow[800:], atol=0.09)


def test_flow_that_only_goes_in_rests_at_zero():
    flow = np.maximum(breathing() - 0.3, 0)
    np.testing.assert_allclose(Airflow(Transducer.FLOW).update(flow - 2)[800:], flow[800:], atol=0.01)


def test_pressure_gets_its_signed_root():
    flow = breathing(noise=0)
    airflow = Airflow(Transducer.PRESSURE).update(flow * np.abs(flow) + 3)
    assert np.abs(airflow - flow)[800:].mean() < 0.06


def test_volume_is_differentiated():
    airflow = Airflow(Transducer.VOLUME).update(np.sin(T))
    np.testing.assert_allclose(airflow[1:], np.cos(T - 1 / 40)[1:], atol=1e-3)


@pytest.mark.parametrize("transducer", Transducer)
def test_cuts_change_nothing(transducer):
    signal = breathing((100, 130, 0), (200, 205, np.nan)) + (T > 300)
    airflow = Airflow(transducer)
    pieces = [airflow.update(piece) for piece in np.array_split(signal, 997)]
    np.testing.assert_array_equal(np.concatenate(pieces), Airflow(transducer).update(signal))
