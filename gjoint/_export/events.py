"""What events mean to the programs that exporters write."""

from __future__ import annotations

from gjoint._devices.tools import gripper_opening_deg, spindle_speed

__all__ = ["APPROACH_SHARE", "WAITS", "gripper_opening_deg", "spindle_speed"]

WAITS = ("pause", "tool")
"""The events at which the robot stands until the operator lets it go on."""

APPROACH_SHARE = 0.1
"""Of the speed limits, for a controller's own move to the table's first row."""
