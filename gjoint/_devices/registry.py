"""Chooses the controller that a robot file names, and foretells what it would make of a job."""

from __future__ import annotations

from dataclasses import replace

from gjoint._devices.arduino import ArduinoController
from gjoint._devices.base import Controller, Demands, undriven
from gjoint._devices.dynamixel import DynamixelController
from gjoint._errors import Diagnostic, RefusedError
from gjoint._robot.model import Robot

CONTROLLERS: dict[str, type[Controller]] = {"arduino": ArduinoController, "dynamixel": DynamixelController}
"""By `Device.controller`."""
_WHO = "`gjoint stream` on the real robot"


def forecast(robot: Robot, demands: Demands) -> list[Diagnostic]:
    """As warnings. There are none for a robot whose file names no controller."""
    if robot.device.controller is None:
        return []
    warnings, switches = [], lambda name: True
    try:
        controller = CONTROLLERS[robot.device.controller](robot)
        switches = controller.switches
        controller.check(demands)
    except RefusedError as error:
        warnings = [
            replace(reason, message=f"{_WHO} will refuse this job: {reason.message}", severity="warning")
            for reason in error.diagnostics
        ]
    return warnings + undriven(robot, demands.events, switches, _WHO)


def is_forecast(warning: Diagnostic) -> bool:
    return warning.message.startswith(_WHO)
