"""Telling a table's rounding from noise. A smooth curve, rounded, has correlated residuals."""

from collections.abc import Sequence

import numpy as np

from colloc.arrays import Floats

# In units of the last digit. Rounding leaves a root mean square of 0.29, and cutting off 0.58.
_TYPICAL, _LARGEST = 0.6, 1.5
_DIGITS = np.arange(8)[:, None]


def only_rounding(series: Sequence[tuple[Floats, Floats]]) -> bool:
    """Whether these pairs of data and model differ by no more than the data's last digits."""
    gaps = np.concatenate([np.abs(observed - mean) for observed, mean in series])
    units = np.concatenate([_last_digits(observed) for observed, _ in series])
    return bool(
        gaps @ gaps <= _TYPICAL**2 * (units @ units) and gaps.max() <= _LARGEST * units.max()
    )


def _last_digits(values: Floats) -> Floats:
    """The unit of each value's last digit, for a fixed number of decimals or of digits."""
    units, nonzero = np.zeros(len(values)), values != 0
    if not len(sizes := np.abs(values[nonzero])):
        return units
    leading = 10.0 ** np.floor(np.log10(sizes))
    shifted = sizes / leading * 10.0**_DIGITS
    digits = (np.abs(shifted - np.rint(shifted)) > 1e-6).sum(axis=0)
    units[nonzero] = leading / 10.0 ** digits.max()
    return np.maximum(units, (leading / 10.0**digits).min())
