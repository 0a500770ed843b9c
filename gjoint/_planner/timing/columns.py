"""The columns of the tables that the kernels of the time law share.

v, a and j are the path speed ṡ, its acceleration and its jerk, and x is v².
"""

# `kinds`: one row for each `DerivativeBound`. `scales[interval, bound]` is one over its bound. Bounds on the
# same channels are neighbours, and those of the feed come last.
ORDER, FROM_CHANNEL, TO_CHANNEL = 0, 1, 2
FEED_ORDER = 0  # In place of order 1, for a programmed speed.

# `terms[interval, bound, term, sample]`, flattened past the bound: the terms of each `LinearBound` at three samples.
# If no bound has the last two terms, their columns are left out.
ON_ACCEL, ON_SPEED_SQUARED, CONSTANT, ON_SPEED = 0, 3, 6, 9
TERM_COLUMNS = 12
# `aims`: one row for each of those.
AIM, STEADY_AIM = 0, 1

# `caps`: what all limits together allow on each interval of the curve.
SPAN_MM = 0
TANGENT_CHANGE = 1  # How far the curve's tangent moves within it.
FEED = 2  # A bound on v that keeps the programmed feed all through it.
FEED_RIPPLE = 3  # By what share that bound varies within it.
STEADY = 4  # The fastest steady v.
ACCEL, JERK = 5, 6  # The largest a, and the largest j, from rest.
CAP_COLUMNS = 7

# `grid`: the time law's own intervals, each within one of the curve, with an estimate of v at both ends.
OFFSET, SPAN, SPEED_IN, SPEED_OUT = 0, 1, 2, 3

# `unknowns`: one row for each interval of the grid. On it x is a quadratic with the Bezier points x0, m and x1, and
# the solver finds the m.
BEFORE, OWN = 0, 1  # x0 = BEFORE * (the m before) + OWN * m, which keeps the acceleration continuous.
CEILING = 2  # The largest m that the limits on speed allow.
TIME_WEIGHT = 3  # The interval takes about TIME_WEIGHT / √m.
GUESS = 4
UNKNOWN_COLUMNS = 5

# `rows`: the solver's inequalities. Each says that the weights on x0, m and x1, plus an offset, stay within ±1.
ON_X0, ON_M, ON_X1, ROW_OFFSET = 0, 1, 2, 3
TIMES_SPEED = 4  # For jerk the sum is multiplied by v at the start (0), middle (1) or end (2) of the interval.
NO_SPEED = 3
ROW_COLUMNS = 5
