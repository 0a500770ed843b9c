"""Chooses the controller that a robot file names, and foretells what it would make of a job."""

from __future__ import annotations

from dataclasses import replace

from gjoint._devices.arduino import ArduinoController
from gjoint._devices.base import Controller, Demands
from gjoint._devices.dynamixel import DynamixelController
from gjoint._devices.klipper import KlipperController
from gjoint._errors import Diagnostic, RefusedError
from gjoint._robot.model import Robot

CONTROLLERS: dict[str, type[Controller]] = {
    "arduino": ArduinoController,
    "dynamixel": DynamixelController,
    "klipper": KlipperController,
}
"""By `Device.controller`."""
_WHO = "`gjoint stream` on the real robot"
COLD_NOZZLE = Diagnostic(
    "this link cannot heat, so it feeds filament only with --no-heat",
    remedy="give --no-heat if the nozzle is heated by other means or needs none; "
    "else print through a printer's own firmware, with --format joint-gcode --gcode-flavor marlin or klipper",
)


def forecast(robot: Robot, demands: Demands) -> list[Diagnostic]:
    """As warnings. There are none for a robot whose file names no controller."""
    if robot.device.controller is None:
        return []
    warnings = []
    try:
        controller = CONTROLLERS[robot.device.controller](robot)
        warnings = controller.warnings(demands, _WHO)
        controller.check(demands)
    except RefusedError as error:
        refusals = [replace(each, message=f"{_WHO} will refuse this job: {each.message}") for each in error.diagnostics]
        return [replace(refusal, severity="warning") for refusal in refusals] + warnings
    if demands.feeds_filament(robot):
        cold = COLD_NOZZLE.message.replace("this link", _WHO)
        warnings.append(replace(COLD_NOZZLE, message=cold, severity="warning"))
    return warnings


def is_forecast(warning: Diagnostic) -> bool:
    return warning.message.startswith(_WHO)
