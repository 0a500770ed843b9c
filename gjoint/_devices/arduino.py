"""An Arduino that runs gjoint's live firmware."""

from __future__ import annotations

import numpy as np

from gjoint._devices.base import Controller, Demands
from gjoint._firmware.capacity import check_rates, check_row_step
from gjoint._firmware.profile import Profile
from gjoint._model import Floats
from gjoint._robot.model import Robot


class ArduinoController(Controller):
    def __init__(self, robot: Robot) -> None:
        super().__init__(robot)
        self.profile = Profile.of(robot)

    def check(self, demands: Demands) -> None:
        self._require_extruder(demands, self.profile.extruder is not None)
        check_rates(self.profile, self._peak_speed(demands), demands.dt_s)
        check_row_step(self.profile, demands.dt_s, self.braking_s(demands))

    def switches(self, event_name: str) -> bool:
        return self.robot.device.has_tool_for(event_name)

    def braking_s(self, demands: Demands) -> float:
        """The longest that any motor needs to stop."""
        return float((self._peak_speed(demands) / self.profile.accel).max())

    def _peak_speed(self, demands: Demands) -> Floats:
        return np.pad(demands.peak_change, (0, self.profile.axis_count - len(demands.peak_change))) / demands.dt_s
