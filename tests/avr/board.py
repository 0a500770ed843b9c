"""Builds Arduino sketches with the real tool chain, and runs them in simavr. Pins go by their Arduino numbers.

elf = build_sketch(folder / "player.ino", "mega", tmp_path / "build").elf
trace = run_sketch(elf, "mega", watch=[2, 3], seconds=5)
cycles, positions = trace.steps(step_pin=3, dir_pin=2)
"""

import atexit
import functools
import re
import shutil
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

HZ = 16_000_000
HARDWARE = Path("/usr/share/arduino/hardware")
BOARDS = {
    "uno": ("atmega328p", "arduino:avr:uno", "standard"),
    "mega": ("atmega2560", "arduino:avr:mega:cpu=atmega2560", "mega"),
    "nano": ("atmega328p", "arduino:avr:nano:cpu=atmega328old", "standard"),
}
BOARDS |= {"cnc-shield": BOARDS["uno"], "ramps": BOARDS["mega"]}

needs_avr = pytest.mark.skipif(
    not (all(map(shutil.which, ["arduino-builder", "avr-gcc", "cc"])) and Path("/usr/include/simavr").is_dir()),
    reason="needs arduino-builder, avr-gcc, a C compiler and libsimavr-dev",
)


@dataclass
class Build:
    elf: Path
    output: str
    warnings: list[str]
    """Those about the sketch's own files; the Arduino core has some of its own."""

    @property
    def flash_bytes(self):
        return int(re.search(r"Sketch uses (\d+) bytes", self.output)[1])

    @property
    def ram_bytes(self):
        return int(re.search(r"Global variables use (\d+) bytes", self.output)[1])


def build_sketch(ino, board, build_folder):
    """Compile with all warnings on. As in the IDE, NAME.ino must lie in a folder called NAME."""
    ino, build_folder = Path(ino).resolve(), Path(build_folder).resolve()
    assert ino.stem == ino.parent.name, "the Arduino IDE would not open this sketch"
    build_folder.mkdir(parents=True, exist_ok=True)
    command = ["arduino-builder", "-compile", "-hardware", HARDWARE, "-hardware", "/usr/share/arduino-builder"]
    command += ["-tools", "/usr/bin", "-fqbn", BOARDS[board][1], "-build-path", build_folder, "-warnings", "all"]
    command += ["-prefs", "compiler.cpp.extra_flags=-DDECIMAL_DIG=__DECIMAL_DIG__", ino]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace", timeout=600)
    output = done.stdout + done.stderr
    assert done.returncode == 0, output
    warnings = [line for line in output.splitlines() if "warning:" in line and str(HARDWARE) not in line]
    return Build(build_folder / f"{ino.name}.elf", output, warnings)


@functools.cache
def _port_pins(board):
    """Such as "E4" for the Mega's pin 2, from the Arduino core's own tables."""
    header = (HARDWARE / "arduino/avr/variants" / BOARDS[board][2] / "pins_arduino.h").read_text(encoding="utf-8")
    header = re.sub(r"//.*|/\*(?s:.*?)\*/", "", header)
    ports, bits = (re.search(rf"digital_pin_to_{n}_PGM\[\] = {{([^}}]*)", header)[1] for n in ("port", "bit_mask"))
    return [a + b for a, b in zip(re.findall(r"P([A-L])", ports), re.findall(r"(\d)\s*\)", bits), strict=True)]


@functools.cache
def _harness():
    folder = tempfile.mkdtemp(prefix="gjoint-simavr-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    program = Path(folder, "harness")
    source = Path(__file__).with_name("harness.c")
    subprocess.run(["cc", "-O2", source, "-o", program, "-lsimavr", "-lelf"], check=True)
    return program


@dataclass
class EndStop:
    """A switch that is pressed from `at_steps` on, in the direction `sign`. A step counts up while DIR is high."""

    step_pin: int
    dir_pin: int
    switch_pin: int
    at_steps: int
    sign: int
    pressed_level: int = 0


class Trace:
    """What the watched pins did. All start low."""

    def __init__(self, folder, watch, end_cycle):
        data = (folder / "edges").read_bytes()
        self._records = np.frombuffer(data, [("cycle", "<i8"), ("index", "<i4"), ("level", "<i4")], len(data) // 16)
        self._watch = list(watch)
        self.end_cycle = end_cycle
        self.serial = (folder / "serial").read_bytes()

    def edges(self, pin):
        """The cycles at which the pin changed, and its new levels."""
        records = self._records[self._records["index"] == self._watch.index(pin)]
        return records["cycle"], records["level"]

    def level(self, pin, cycles):
        return np.searchsorted(self.edges(pin)[0], cycles, side="right") % 2

    def pulses(self, pin):
        """The cycle at which each whole high pulse began, and its width in microseconds."""
        cycles = self.edges(pin)[0]
        falls = cycles[1::2]
        rises = cycles[0::2][: len(falls)]
        return rises, (falls - rises) * 1e6 / HZ

    def steps(self, step_pin, dir_pin):
        """The cycle of each step, and the count after it: up while DIR is high."""
        rises = self.edges(step_pin)[0][0::2]
        return rises, np.cumsum(2 * self.level(dir_pin, rises) - 1)


def _command(elf, board, folder, watch, end_stops, wires):
    pins = _port_pins(board)
    command = [_harness(), BOARDS[board][0], elf, folder / "edges", f"serial={folder / 'serial'}"]
    command += [f"watch={pins[pin]}" for pin in watch]
    command += [f"wire={pins[a]},{pins[b]}" for a, b in wires]
    for s in end_stops:
        names = ",".join(pins[pin] for pin in (s.step_pin, s.dir_pin, s.switch_pin))
        command.append(f"stop={names},{s.at_steps},{s.sign},{s.pressed_level}")
    return command


def run_sketch(elf, board, *, watch, seconds, quiet_seconds=None, stop_on=None, send=(), end_stops=(), wires=()):
    """Run with no host, flat out: for `seconds` of the board's time, or until the pins have been quiet so long.

    It also ends once the sketch has printed the bytes `stop_on`. `send` holds pairs of a time and bytes to send then,
    or of bytes that the sketch prints and one byte to answer with, 0.1 s later, each time.
    `wires` are (output, input) pairs of pins.
    """
    with tempfile.TemporaryDirectory() as name:
        command = [*_command(elf, board, Path(name), watch, end_stops, wires), f"cycles={round(seconds * HZ)}"]
        if stop_on:
            command.append(b"until=" + stop_on)
        for cue, data in send:
            if isinstance(cue, bytes):
                command.append(b"reply=%d,%s" % (ord(data), cue))
            else:
                command += [f"send={round(cue * HZ)},{byte}" for byte in data]
        if quiet_seconds:
            command.append(f"quiet={round(quiet_seconds * HZ)}")
        done = subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace", timeout=900)
        assert done.returncode == 0, f"the sketch crashed: {done.stdout}{done.stderr}"
        return Trace(Path(name), watch, int(re.findall(r"cycle (\d+)", done.stdout)[-1]))


class LiveBoard:
    """A board on the pseudo-terminal `port`, for use in a `with` block. It never runs above `speed` times real time."""

    def __init__(self, elf, board, *, watch, end_stops=(), wires=(), noise=0.0, boot_s=0.0, speed=1.0):
        self._scratch = tempfile.TemporaryDirectory()
        self._folder, self._watch = Path(self._scratch.name), watch
        command = _command(elf, board, self._folder, watch, end_stops, wires)
        command += [f"pty={speed}", f"noise={noise}", f"boot={boot_s}"]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, encoding="utf-8")
        self.port = self._answer("pty")

    def _answer(self, word):
        for line in self._process.stdout:
            if line.startswith(word + " "):
                return line.split()[1]
        raise AssertionError(f"simavr ended with status {self._process.wait()}")

    def _ask(self, letter):
        self._process.stdin.write(letter)
        self._process.stdin.flush()
        return int(self._answer("cycle"))

    def cycle(self):
        return self._ask("c")

    def reset(self):
        return self._ask("r")

    def cut_wires(self):
        """Every wired input goes to the other level, and stays there."""
        return self._ask("w")

    def slip(self):
        """As if each motor had slipped 500 steps towards its switch."""
        return self._ask("s")

    def run_for(self, seconds):
        """Wait for so much of the board's time."""
        until = self.cycle() + seconds * HZ
        while (left := until - self.cycle()) > 0:
            time.sleep(min(left / HZ, 0.05))

    def trace(self):
        return Trace(self._folder, self._watch, self.cycle())

    def unplug(self):
        self._process.kill()
        self._process.wait()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.unplug()
        self._process.stdin.close()
        self._process.stdout.close()
        self._scratch.cleanup()
