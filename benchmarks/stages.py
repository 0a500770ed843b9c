"""What the search over spare freedoms, and a stretch that fails verification, add to a compile. Needs a POSIX system.

    uv run python benchmarks/stages.py [search] [replan]

Times are processor times, so a busy machine disturbs them little.
"""

import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from unittest.mock import patch

import inputs

import gjoint
from gjoint._table.layout import Layout

_BAD_ROW = 2_000_000
"""About half-way through the vase."""
_RING = "G0 X-300 Y0 Z20\nG1 Z0 F6000\n" + "G2 I300 J0\nG3 I300 J0\n" * 5
"""The arm cannot reach round it, so the turntable must move all the time."""


def _searched(program: Path, *options: str) -> tuple[float, float]:
    """The time of all stages over that of all but the joint path, and the peak memory in MB."""
    command = [
        Path(sys.executable).with_name("gjoint"),
        "check",
        program,
        "-r",
        "rail-turntable",
        "--verbose",
        *options,
    ]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as child:
        log = child.stderr.read()
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(log)
    seconds = {stage.strip(): float(spent) for stage, spent in re.findall(r"^([a-z ]+) ([\d.]+) s  ", log, re.M)}
    total_s = sum(seconds.values())
    return total_s / (total_s - seconds["joint path"]), usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def search(folder: Path) -> None:
    (folder / "ring.nc").write_text(_RING, encoding="ascii")
    for work, program, options in (
        ("a print that needs no spare freedom", inputs.small_print(folder / "print.gcode"), ("--origin", "500,0,100")),
        ("rings that need the turntable", folder / "ring.nc", ()),
    ):
        ratio, peak_mb = _searched(program, *options)
        _, longer_mb = _searched(inputs.repeated(program, folder / "longer.nc", 4), *options)
        measured = f"{ratio:.2f}× the other stages; {longer_mb / peak_mb:.2f}× the memory for a job four times as long"
        print(f"| the search on rail-turntable: {work} | {measured} | 2×, constant |", flush=True)


def replan(folder: Path) -> None:
    vase = inputs.vase(folder / "vase.gcode") or sys.exit("this part needs prusa-slicer")
    rounded = Layout.rounded

    def spent_s(damages: int) -> float:
        left = [damages]

        def damaged(layout: Layout, rows):
            rows = rounded(layout, rows)
            if left[0] and rows.first_row >= _BAD_ROW:
                left[0] -= 1
                rows.joints[len(rows) // 2, 0] += 0.01
            return rows

        began_s = time.process_time()
        with patch.object(Layout, "rounded", damaged):
            assert gjoint.compile(vase, "delta-usta").summary["replans"] == damages
        return time.process_time() - began_s

    sound_s, bad_s = map(min, zip(*((spent_s(0), spent_s(1)) for _ in range(2)), strict=True))
    print(f"| one bad stretch in the vase | {bad_s / sound_s:.2f}× the time without | 1.1× |")


if __name__ == "__main__":
    print("| work | measured | target |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as name:
        for part in sys.argv[1:] or ("search", "replan"):
            {"search": search, "replan": replan}[part](Path(name))
