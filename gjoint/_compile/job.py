"""A program, placed on a robot, with the configuration that was chosen for it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from gjoint._compile.options import CompileOptions
from gjoint._compile.remedies import with_tried_remedy
from gjoint._compile.setup import setup_for
from gjoint._errors import Diagnostic, RefusedError, UsageError
from gjoint._gcode import Program, Reader
from gjoint._jointpath import (
    Configuration,
    JointPath,
    attempt,
    auto_origin,
    choose,
    follow,
    has_choice,
    with_opening,
    without_endless_turns,
)
from gjoint._model import Floats, Kind, Moves
from gjoint._robot.model import Robot
from gjoint._stages import StageLog

_MOST_SOURCE_LINES = 100


class _Reading:
    """One pass over the program, at one origin."""

    def __init__(
        self, program: Program, robot: Robot | None, options: CompileOptions, origin: Floats | None, log: StageLog
    ) -> None:
        self._program, self._log, setup = program, log, setup_for(robot, options, origin)
        self._surface, self._origin = options.surface, origin
        self.reader: Reader | None = None
        self.used_joints = False
        """The reader asked something of the robot's kinematics, as for G101, so its moves depend on the
        configuration."""
        asking = {
            each.name: self._noted(value) for each in fields(setup) if callable(value := getattr(setup, each.name))
        }
        self._setup = replace(setup, **asking)

    def _noted(self, function: Callable[..., Any]) -> Any:
        def call(*arguments: Any) -> Any:
            self.used_joints = True
            return function(*arguments)

        return call

    def opened(self) -> Reader:
        self.reader = self.reader or Reader(self._program, self._setup)
        return self.reader

    def __iter__(self) -> Iterator[Moves]:
        with self._log.working("read"):
            reader = self.opened()
        self._log.counts["passes"] += 1
        chunks = self._log.giving("read", reader)
        if self._surface is not None:
            from gjoint._compile.heights import height_map, height_points
            from gjoint._compile.surface import Draping

            draping = Draping(height_map(height_points(self._surface)), self._origin, self._setup.tolerance_mm)
            chunks = draping.over(chunks)
        yield from chunks


class Job:
    """A faulty program makes a job too: its faults are raised by going through its moves.

    The program is read once. With `--origin auto` it is read once more for its outline, and once for each origin tried.
    """

    def __init__(self, program: Program, robot: Robot | None, options: CompileOptions, *, search: bool = True) -> None:
        """Without `search`, the robot keeps its usual configuration, or the one that its definition records."""
        self.program, self.options, self._robot = program, options, robot
        self._path: JointPath | None = None
        self._reading: _Reading | None = None
        self.log = StageLog()
        with self.log.working("joint path"):
            self.origin = self._place()
            """A pose, or None where every word is literal."""
            if robot is not None and search and has_choice(robot):
                self._choose(robot)

    def _choose(self, robot: Robot) -> None:
        if self._path is None:
            self._path = choose(robot, self._read_at(self.origin), reconfigure=bool(self.options.reconfigure))
        is_usual = np.array_equal(self.configuration.start_joints, robot.start_joints)
        if self._reading and self._reading.used_joints and not is_usual:
            # What the reader was told held for the usual configuration, so it reads again with the chosen one.
            moves = self._read_at(self.origin, self.recorded_robot)
            self._path = attempt(robot, self.configuration, moves)

    @property
    def robot(self) -> Robot:
        """As its file says."""
        if self._robot is None:
            raise UsageError(Diagnostic("this needs a robot", remedy="give --robot"))
        return self._robot

    @property
    def configuration(self) -> Configuration:
        return self._path.configuration if self._path else Configuration.usual(self.robot)

    @cached_property
    def recorded_robot(self) -> Robot:
        """As the table's summary states it: with the configuration."""
        return self.configuration.recorded(self.robot) if self._path else self.robot

    @property
    def dialect(self) -> str:
        return (self._reading or self._read_at(self.origin)).opened().dialect

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        """The reader's, once the moves have been read to their end."""
        return self.located(self._reading.reader.warnings if self._reading and self._reading.reader else ())

    def _read_at(self, origin: Floats | None, robot: Robot | None = None) -> _Reading:
        self._reading = _Reading(self.program, robot or self._robot, self.options, origin, self.log)
        return self._reading

    def _place(self) -> Floats | None:
        asked = self.options.origin
        if asked is None:
            return None if self._robot is None else self._robot.origin
        if not isinstance(asked, str):
            return np.array(asked)
        if asked == "machine":
            return None
        if self._robot is None:
            raise UsageError(Diagnostic("--origin auto needs a robot to fit the program to", remedy="give --robot"))
        with suppress(RefusedError):
            if found := auto_origin(self._read_at, self._robot, reconfigure=bool(self.options.reconfigure)):
                origin, self._path = found
                return origin
        self._reading = None
        return self._robot.origin

    def located(self, diagnostics: Iterable[Diagnostic]) -> tuple[Diagnostic, ...]:
        """With the program's name and source lines filled in."""
        found: list[Diagnostic] = []
        for diagnostic in diagnostics:
            wanted = not diagnostic.source and diagnostic.file in ("", self.program.name)
            if wanted and len(found) < _MOST_SOURCE_LINES:
                diagnostic = replace(diagnostic, source=self.program.source_line(diagnostic.line))
            found.append(replace(diagnostic, file=diagnostic.file or self.program.name))
        return tuple(found)

    def _programmed(self) -> Iterator[Moves]:
        try:
            if self._path and (kept := self._path.programmed):
                yield from kept
                if kept.refusal:
                    raise kept.refusal
            else:
                yield from self._read_at(self.origin)
        except RefusedError as error:
            raise RefusedError(*self.located(error.diagnostics)) from None

    def read(self) -> Iterator[Moves]:
        """The moves as programmed, reachable or not. After those before the first bad line comes `RefusedError`."""
        chunks = self._programmed()
        return chunks if self._robot is None else with_opening(chunks, self._robot, self.configuration)

    def as_run(self, reconfigurations: Iterable[Mapping[str, Any]]) -> Iterator[Moves]:
        """As `read`, with the opening move in all its legs, and the rapids that a summary lists in joint space."""
        lines, is_first = [stretch.get("line", -1) for stretch in reconfigurations], True
        for moves in self.read():
            if is_first and moves.kind[0] == Kind.JOINT and not moves.line[0]:
                legs = list(follow([moves[:1]], self.robot, [], self.configuration))
                moves = Moves.join([*legs, moves[len(legs) :]])
            moves.kind[(moves.kind == Kind.RAPID) & np.isin(moves.line, lines)], is_first = Kind.JOINT, False
            yield moves

    def reachable(self) -> Iterator[Moves]:
        """The moves with their joints. After those before the first problem comes `RefusedError`, with them all."""
        if self._path and self._path.followed:
            yield from self._path.followed
            return
        problems: list[Diagnostic] = []
        try:
            yield from follow(
                without_endless_turns(self._programmed(), self.robot), self.robot, problems, self.configuration
            )
        except RefusedError as error:
            raise RefusedError(*self.located([*problems, *error.diagnostics])) from None
        if problems:

            def read(robot: Robot, origin: Floats | None) -> _Reading:
                return _Reading(self.program, robot, self.options, origin, self.log)

            first = with_tried_remedy(problems[0], read, self.robot, self.origin, self.options)
            raise RefusedError(*self.located([first, *problems[1:]]))


def read_moves(program: Program, robot: Robot | None, options: CompileOptions) -> Job:
    return Job(program, robot, options)
