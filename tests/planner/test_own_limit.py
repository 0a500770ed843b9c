"""A limit is one small class, which the solver takes as it is."""

import numpy as np
import pytest

import gjoint
from gjoint._planner.limits import LIMITS, DerivativeBound, Limit

ZONE_MM, CAP_DEG_S = (100, 150), 120


class SlowZone(Limit):
    """Joint 1 is capped while the tool's X lies in the zone."""

    def bounds(self):
        x_mm = self.curve.sampled(self.curve.point_channels)[:, :, 0]
        touches = (x_mm.max(1) > ZONE_MM[0]) & (x_mm.min(1) < ZONE_MM[1])
        yield DerivativeBound("the slow zone", 1, range(1), np.where(touches, CAP_DEG_S, np.inf))


@pytest.mark.parametrize("profile", ["smooth", "cosine"])
def test_a_cap_on_one_joint_inside_a_zone(profile):
    LIMITS.append(SlowZone)
    try:
        table = gjoint.compile_text("G1 X280 F6000", "table-upb", profile=profile)
    finally:
        LIMITS.remove(SlowZone)
    x_mm, speed_deg_s = table.joints[1:, 0] / 6, np.diff(table.joints[:, 0]) / table.dt_s
    inside = (x_mm > ZONE_MM[0]) & (x_mm < ZONE_MM[1])
    assert speed_deg_s[inside].max() == pytest.approx(CAP_DEG_S, rel=0.005)
    assert table.summary["slowdowns"][0]["limit"] == "the slow zone"
    # Under cosine the whole move is stretched; smooth runs at the feed of 600°/s elsewhere.
    assert speed_deg_s.max() == pytest.approx(600 if profile == "smooth" else CAP_DEG_S, rel=0.005)
