"""Dynamixel servos, through their maker's SDK: one sync write a row, and one servo's position read in turn."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gjoint._devices.base import Demands
from gjoint._devices.dynamixel import DynamixelController, bus_too_slow
from gjoint._errors import DeviceError, Diagnostic, RefusedError, UsageError
from gjoint._model import Floats, rate_limits
from gjoint._robot.model import Robot
from gjoint._stream.links.base import PositionReport
from gjoint._stream.links.paced import PacedLink
from gjoint._stream.links.ports import open_port


class _Registers(NamedTuple):
    """Addresses, and the bytes that a position or a speed takes."""

    torque: int
    goal: int
    speed: int
    present: int
    width: int


_REGISTERS = {1: _Registers(24, 30, 32, 36, 2), 2: _Registers(64, 116, 112, 132, 4)}
# Protocol 1.0: the least and the greatest position. Both are 0 in wheel mode, and both 4095 in multi-turn mode.
_ANGLE_LIMITS, _MULTI_TURN = 6, (4095, 4095)
# Protocol 2.0. The limits do not hold in extended position mode.
_DRIVE_MODE, _OPERATING_MODE, _MAX_POSITION, _MIN_POSITION = 10, 11, 48, 52
_POSITION_MODE, _EXTENDED_POSITION_MODE = 3, 4
_REVERSE_BIT, _TIME_BASED_BIT = 1, 4
_ERROR_BITS = ("input voltage", "angle limit", "overheating", "range", "checksum", "overload", "instruction")
_ERROR_CODES = {
    1: "result",
    2: "instruction",
    3: "CRC",
    4: "data range",
    5: "data length",
    6: "data limit",
    7: "access",
}


class DynamixelLink(PacedLink):
    kind = "dynamixel"
    controller: DynamixelController

    def __init__(self, robot: Robot, port: str, timeout_s: float) -> None:
        super().__init__(robot, f"the servos on {port}")
        self.controller = DynamixelController(robot)
        drive, motors = self.controller.drive, self.controller.motors
        try:
            import dynamixel_sdk
        except ImportError:
            remedy = "install it: pip install 'gjoint[dynamixel]'"
            raise UsageError(Diagnostic("Dynamixel servos need their maker's SDK", remedy=remedy)) from None
        self._sdk, self._port_name, self._drive, self._motors = dynamixel_sdk, port, drive, motors
        self._timeout_s, self._registers = timeout_s, _REGISTERS[motors.protocol]
        self._port: Any = dynamixel_sdk.PortHandler(port)
        self._packets: Any = dynamixel_sdk.PacketHandler(float(motors.protocol))
        self._heard_s = 0.0
        self._lag = np.zeros(len(motors.ids))
        self._turn = 0
        self._job_ends: Floats | None = None
        self._count_limits: list[tuple[int, int]] = []
        self._reversed: list[int] = []

    def check(self, demands: Demands) -> None:
        super().check(demands)
        self.dt_s, self._job_ends = demands.dt_s, demands.ends

    def open(self) -> None:
        # The SDK's own opening knows no 250,000 baud and no URLs, shares a busy port, and waits by spinning.
        self._port.ser = open_port(self._port_name, self._motors.baud, read_timeout_s=0.002)
        self._port.is_open, self._port.tx_time_per_byte = True, 10_000 / self._motors.baud
        quickest_s = np.inf
        for servo, model in zip(self._motors.ids, self._motors.models, strict=True):
            self._count_limits.append(self._read_setup(servo) or (0, model.counts - 1))
            for _ in range(5):
                began_s = time.perf_counter()
                self._read(servo, self._registers.present, self._registers.width)
                quickest_s = min(quickest_s, time.perf_counter() - began_s)
        if quickest_s > self.dt_s:
            raise DeviceError(bus_too_slow(quickest_s, self.dt_s, "set the USB adapter's latency timer to 1 ms"))
        if self._job_ends is not None and (problem := self._beyond_limits(self._job_ends, "the job goes to")):
            raise DeviceError(problem)

    def _read_setup(self, servo: int) -> tuple[int, int] | None:
        """Refuse a mode in which our commands would mean something else. Returns the position limits, if any hold."""
        if self._motors.protocol == 1:
            limits = self._read(servo, _ANGLE_LIMITS, 2), self._read(servo, _ANGLE_LIMITS + 2, 2)
            takes_positions, has_limits = any(limits), limits != _MULTI_TURN
        else:
            mode, drive_mode = self._read(servo, _OPERATING_MODE, 1), self._read(servo, _DRIVE_MODE, 1)
            if drive_mode & _TIME_BASED_BIT:
                message = f"servo {servo} has a time-based profile, and would read its speed limit as milliseconds"
                remedy = "choose the velocity-based profile under Drive Mode, with Dynamixel Wizard"
                raise DeviceError(Diagnostic(message, remedy=remedy))
            self._reversed += [servo] if drive_mode & _REVERSE_BIT else []
            limits = self._read(servo, _MIN_POSITION, 4), self._read(servo, _MAX_POSITION, 4)
            takes_positions, has_limits = mode in (_POSITION_MODE, _EXTENDED_POSITION_MODE), mode == _POSITION_MODE
        if not takes_positions:  # The speed that we set would spin it.
            remedy = "set it to joint (position) mode with Dynamixel Wizard"
            raise DeviceError(Diagnostic(f"servo {servo} is not in position mode", remedy=remedy))
        return limits if has_limits else None

    def _beyond_limits(self, motors: Floats, what: str) -> Diagnostic | None:
        """A servo ignores or cuts short a goal beyond its own limits, and a sync write gets no answer to say so."""
        all_counts = self._drive.counts_of_motors(motors).T
        for servo, counts, (low, high) in zip(self._motors.ids, all_counts, self._count_limits, strict=True):
            if len(outside := counts[(counts < low) | (counts > high)]):
                message = f"servo {servo}'s own position limits are {low} to {high}, and {what} {outside[-1]}"
                remedy = "widen them with Dynamixel Wizard, or narrow `joints.min` and `joints.max` to match"
                return Diagnostic(message, remedy=remedy)
        return None

    def check_move(self, joints: Floats) -> None:
        if problem := self._beyond_limits(self.robot.to_motors(joints), "this move goes to"):
            raise RefusedError(problem)

    def notices(self) -> list[str]:
        return [
            f"servo {servo}'s Drive Mode reverses it: `device.direction` must allow for that"
            for servo in self._reversed
        ]

    def start_up(self) -> None:
        registers, ids = self._registers, self._motors.ids
        counts = [self._read(servo, registers.present, registers.width) for servo in ids]
        for servo, count, model in zip(ids, counts, self._motors.models, strict=True):
            if count >= model.counts:
                remedy = "check the model in the robot file, and turn the servo into its range"
                raise DeviceError(
                    Diagnostic(f"servo {servo} is at {count}, which no {model.name} can be", remedy=remedy)
                )
        self.position = self._drive.to_joints(np.array(counts))
        if problem := self._beyond_limits(self.robot.to_motors(self.position[None]), "it stands at"):
            raise DeviceError(replace(problem, remedy="turn it into that range by hand"))
        # A servo's own speed limit, a little above the joint's, is a last guard against a jump. 0 would mean none.
        rpm = rate_limits(self.robot.motor_axes)[0, : len(ids)] * np.abs(self._drive.counts_per_unit) / 6
        for servo, count, model, joint_rpm in zip(ids, counts, self._motors.models, rpm, strict=True):
            unit_rpm = model.rpm_per_speed_unit if self._motors.protocol == 1 else 0.229
            speed = min(int(1.25 * joint_rpm * model.deg_per_count / unit_rpm) + 1, 1023)
            self._write(servo, registers.speed, registers.width, speed)
            self._write(servo, registers.goal, registers.width, count)
            self._write(servo, registers.torque, 1, 1)
        self._heard_s = time.monotonic()

    def _catch_up_s(self) -> float:
        return self.dt_s / 2

    def _play_row(self, joints: Floats) -> None:
        width = self._registers.width
        goals = self._sdk.GroupSyncWrite(self._port, self._packets, self._registers.goal, width)
        for servo, count in zip(self._motors.ids, self._drive.to_counts(joints).tolist(), strict=True):
            goals.addParam(servo, list(count.to_bytes(width, "little")))
        with self._port_errors():
            if goals.txPacket() != self._sdk.COMM_SUCCESS:
                raise OSError("it takes no more data")
        self._watch_next(self.played + 1)

    def _listen(self) -> None:
        self._watch_next(self.played)

    def _watch_next(self, played: int) -> None:
        j, registers = self._turn, self._registers
        servo = self._motors.ids[j]
        data = self._exchange(
            servo, lambda: self._packets.readTxRx(self._port, servo, registers.present, registers.width)
        )
        if data is None:
            # Ask the same servo again, so that rows stop soon if it is gone.
            if time.monotonic() - self._heard_s > self._timeout_s:
                raise self._silent(servo)
            return
        self._heard_s, self._turn = time.monotonic(), (j + 1) % len(self._lag)
        self._lag[j] = self._drive.exact_counts(self.position)[j] - int.from_bytes(bytes(data), "little", signed=True)
        if played:
            self.reports.append(
                PositionReport(
                    time.perf_counter(),
                    played,
                    self._drive.to_joints(self._drive.exact_counts(self.position) - self._lag),
                )
            )

    def _read(self, servo: int, address: int, size: int) -> int:
        data = self._insist(servo, lambda: self._packets.readTxRx(self._port, servo, address, size))
        return int.from_bytes(bytes(data), "little")

    def _write(self, servo: int, address: int, size: int, value: int) -> None:
        data = list(value.to_bytes(size, "little"))
        self._insist(servo, lambda: ([], *self._packets.writeTxRx(self._port, servo, address, size, data)))

    def _insist(self, servo: int, request: Callable[[], Any]) -> list[int]:
        until_s = time.monotonic() + self._timeout_s
        while (data := self._exchange(servo, request)) is None:
            if time.monotonic() > until_s:
                raise self._silent(servo)
        return data

    def _exchange(self, servo: int, request: Callable[[], Any]) -> list[int] | None:
        with self._port_errors():
            data, result, error = request()
        if result != self._sdk.COMM_SUCCESS:
            return None
        if error:
            remedy = "free the joint, check the supply, let the servo cool, and switch it off and on"
            raise DeviceError(Diagnostic(f"servo {servo} reports an error: {self._error_names(error)}", remedy=remedy))
        return data

    def _error_names(self, error: int) -> str:
        if self._motors.protocol == 1:
            return ", ".join(name for bit, name in enumerate(_ERROR_BITS) if error >> bit & 1)
        alert = ["hardware alert (voltage, overheating, encoder or overload)"] if error & 0x80 else []
        return ", ".join(alert + ([_ERROR_CODES.get(error & 0x7F, str(error & 0x7F))] if error & 0x7F else []))

    def _silent(self, servo: int) -> DeviceError:
        motors = self._motors
        remedy = f"check its power and cable, and that it is set to {motors.baud} baud and Protocol {motors.protocol}.0"
        return DeviceError(Diagnostic(f"servo {servo} on {self._port_name} does not answer", remedy=remedy))

    @contextmanager
    def _port_errors(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # on POSIX, flushing a lost port raises termios.error, which is no OSError
            message = f"{self._port_name} is lost: {error}"
            raise DeviceError(Diagnostic(message, remedy="check the USB cable")) from None

    def close(self) -> None:
        """The torque stays on, or the robot would fall."""
        self.halt()
        if self._port.ser is not None:
            self._port.ser.close()
