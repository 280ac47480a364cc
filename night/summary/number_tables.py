"""Tables of numbers as CSV. Python's own formatting would take a tenth of a night's analysis."""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from breathwatch.estimators.jit import kernel
from breathwatch.estimators.series import Floats
from breathwatch.files.output import replacing

Text = NDArray[np.uint8]

_DIGITS = 6
_TIME_DECIMALS = 3
_LONGEST_CELL = 24
_POWERS = np.array([float(10**power) for power in range(305)])
_TEN = np.uint64(10)  # Unsigned division is quicker.
_ZERO, _POINT, _PLUS, _MINUS, _E, _COMMA, _NEWLINE = b"0.+-e,\n"


@kernel
def _put_fixed(number: int, decimals: int, text: Text, at: int) -> int:
    """Write `number / 10**decimals` at a position, and give the position after it."""
    digits = decimals + 1
    while number >= _POWERS[digits]:
        digits += 1
    end = at + digits
    if decimals > 0:
        end += 1  # The point.
    left = np.uint64(number)
    for place in range(end - 1, at - 1, -1):
        if decimals and place == end - 1 - decimals:
            text[place] = _POINT
        else:
            text[place] = _ZERO + left % _TEN
            left = left // _TEN
    return end


@kernel
def _put_general(size: float, text: Text, at: int) -> int:
    """As `%.6g` does, for a number that is not negative. Below 1e-290 it is zero."""
    exponent = math.floor(math.log10(size)) if size > 1e-290 else 0
    decimals = _DIGITS - 1 - exponent
    if decimals >= 0:
        number = round(size * _POWERS[decimals])
    else:
        number = round(size / _POWERS[-decimals])
    if number >= _POWERS[_DIGITS]:
        number //= 10
        exponent += 1
        decimals -= 1
    plain = -4 <= exponent < _DIGITS
    if not plain:
        decimals = _DIGITS - 1
    while decimals and not number % 10:
        number //= 10
        decimals -= 1
    at = _put_fixed(number, decimals, text, at)
    if plain:
        return at
    text[at] = _E
    text[at + 1] = _PLUS if exponent > 0 else _MINUS
    at += 2
    if abs(exponent) < 10:
        text[at] = _ZERO
        at += 1
    return _put_fixed(abs(exponent), 0, text, at)


@kernel
def _put_rows(columns: Floats, starts: NDArray[np.intp], text: Text) -> int:
    """Most measures hold their value for many rows, so such cells are copied from the row above."""
    at = 0
    for row in range(columns.shape[1]):
        for column in range(len(columns)):
            value = columns[column, row]
            above = starts[column]
            starts[column] = at
            if row and value == columns[column, row - 1]:
                while text[above] != _COMMA and text[above] != _NEWLINE:
                    text[at] = text[above]
                    at += 1
                    above += 1
            elif math.isfinite(value):
                if value < 0:
                    text[at] = _MINUS
                    at += 1
                if column or abs(value) > 1e15:
                    at = _put_general(abs(value), text, at)
                else:
                    at = _put_fixed(round(abs(value) * _POWERS[_TIME_DECIMALS]), _TIME_DECIMALS, text, at)
            text[at] = _COMMA if column + 1 < len(columns) else _NEWLINE
            at += 1
    return at


def write_numbers(path: Path, header: Sequence[str], blocks: Iterable[Sequence[Floats]]) -> None:
    """Write blocks of columns: a time with three decimals, then six significant digits. NaN is left empty."""
    with replacing(path) as file:
        file.write(",".join(header).encode() + b"\n")
        for block in blocks:
            columns = np.array(block, np.float64)
            text = np.empty(_LONGEST_CELL * columns.size, np.uint8)
            starts = np.empty(len(columns), np.intp)
            length = _put_rows(columns, starts, text)
            file.write(text[:length].data)
