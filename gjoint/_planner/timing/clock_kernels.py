"""Kernels that read a time law, given for each interval as the Bezier points x0, m, x1 of the squared speed.

On such an interval s'' = a0 + k s, which has a closed form. An interval with x0 or x1 at zero has steady jerk instead.
"""

import math

from gjoint._native import F1, F2, I1, helper, kernel


@helper
def _time_to(law: F2, i: int, span: float, u: float) -> float:
    x0, m, x1 = law[i, 0], law[i, 1], law[i, 2]
    if x0 == 0:
        return 3 * span / math.sqrt(x1) * u ** (1 / 3)
    if x1 == 0:
        return 3 * span / math.sqrt(x0) * (1 - (1 - u) ** (1 / 3))
    both = math.sqrt(x0) + math.sqrt(x0 * (1 - u) ** 2 + 2 * m * u * (1 - u) + x1 * u * u)
    z = (x0 - 2 * m + x1) * (u / both) ** 2
    if abs(z) < 1e-3:
        return 2 * u * span / both * (1 + z * (1 / 3 + z * (1 / 5 + z * (1 / 7 + z / 9))))
    root = math.sqrt(abs(z))
    return 2 * u * span / both * (math.atanh(root) if z > 0 else math.atan(root)) / root


@kernel
def times(law: F2, span: F1, interval: I1, share: F1, out: F1) -> None:
    """The time from the start of each interval to a share of its span."""
    for n in range(len(interval)):
        out[n] = _time_to(law, interval[n], span[interval[n]], share[n])


@kernel
def distances(law: F2, span: F1, interval: I1, time: F1, out: F1) -> None:
    """The distance covered at a time from the start of each interval."""
    for n in range(len(interval)):
        i, t = interval[n], time[n]
        x0, m, x1, length = law[i, 0], law[i, 1], law[i, 2], span[i]
        if x0 == 0:
            out[n] = length * (t * math.sqrt(x1) / (3 * length)) ** 3
        elif x1 == 0:
            out[n] = length * (1 - max(1 - t * math.sqrt(x0) / (3 * length), 0.0) ** 3)
        else:
            z = (x0 - 2 * m + x1) * (t / length) ** 2
            if abs(z) < 0.1:
                odd = 1 + z * (1 / 6 + z * (1 / 120 + z * (1 / 5040 + z * (1 / 362880 + z / 39916800))))
                even = 0.5 + z * (1 / 24 + z * (1 / 720 + z * (1 / 40320 + z * (1 / 3628800 + z / 479001600))))
            elif z > 0:
                odd, even = math.sinh(math.sqrt(z)) / math.sqrt(z), (math.cosh(math.sqrt(z)) - 1) / z
            else:
                odd, even = math.sin(math.sqrt(-z)) / math.sqrt(-z), (math.cos(math.sqrt(-z)) - 1) / z
            out[n] = t * (math.sqrt(x0) * odd + (m - x0) / length * t * even)
