"""Kernels of the search over spare freedoms."""

import math

from gjoint._native import B1, F1, F2, kernel


@kernel
def thin(points: F2, spacing: F1, anchor: F1, keep: B1) -> None:
    """Also keep each point that is its `spacing` from the last one kept, or at which the path turns back toward that.

    `anchor` is the last point kept before these.
    """
    before = 0.0
    for i in range(len(points)):
        for attempt in range(2):
            total = 0.0
            for c in range(len(anchor)):
                total += (points[i, c] - anchor[c]) ** 2
            distance = math.sqrt(total)
            if attempt or not spacing[i] / 2 < before > distance:
                break
            keep[i - 1] = True
            for c in range(len(anchor)):
                anchor[c] = points[i - 1, c]
        before = distance
        if keep[i] or distance >= spacing[i]:
            keep[i], before = True, 0.0
            for c in range(len(anchor)):
                anchor[c] = points[i, c]


@kernel
def smooth(values: F2, weight: F1, tension: float, band: F2, out: F2) -> None:
    """Whittaker's smoother: the least sum of weight·(out − values)², second differences², and tension·first
    differences².

    `band` (n + 2, 3) is scratch, and starts as zeros. `out` has n + 2 rows too.
    """
    count = len(values)
    for i in range(count):
        band[i, 0] += weight[i]
        for c in range(values.shape[1]):
            out[i, c] = weight[i] * values[i, c]
        if i + 1 < count:
            band[i, 0], band[i + 1, 0], band[i, 1] = (
                band[i, 0] + tension,
                band[i + 1, 0] + tension,
                band[i, 1] - tension,
            )
        if i + 2 < count:
            band[i, 0], band[i + 1, 0], band[i + 2, 0] = band[i, 0] + 1, band[i + 1, 0] + 4, band[i + 2, 0] + 1
            band[i, 1], band[i + 1, 1], band[i, 2] = band[i, 1] - 2, band[i + 1, 1] - 2, band[i, 2] + 1
    for i in range(count):
        one, two = band[i, 1] / band[i, 0], band[i, 2] / band[i, 0]
        band[i + 1, 0] -= one * band[i, 1]
        band[i + 1, 1] -= one * band[i, 2]
        band[i + 2, 0] -= two * band[i, 2]
        for c in range(values.shape[1]):
            out[i + 1, c] -= one * out[i, c]
            out[i + 2, c] -= two * out[i, c]
    for i in range(count - 1, -1, -1):
        for c in range(values.shape[1]):
            out[i, c] = (out[i, c] - band[i, 1] * out[i + 1, c] - band[i, 2] * out[i + 2, c]) / band[i, 0]
