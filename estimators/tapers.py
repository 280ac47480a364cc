"""Lag windows for spectra that are computed from an autocovariance."""

import numpy as np

from breathwatch.estimators.series import Floats


def parzen(lags: int, reach: int) -> Floats:
    """So many lags of the Parzen window, which is zero from `reach` on and cannot give negative power."""
    share = np.minimum(np.arange(lags) / reach, 1)
    window: Floats = np.where(share <= 0.5, 1 - 6 * share**2 + 6 * share**3, 2 * (1 - share) ** 3)
    return window
