"""The options that name a device, for `stream` and `jog`."""

from __future__ import annotations

from typing import Annotated

import typer

PortOption = Annotated[
    str | None,
    typer.Option(
        "--port",
        "-p",
        metavar="PORT",
        help="A serial port (see `gjoint ports`) or pyserial URL; sim for a virtual device, sim:fast for one that "
        "does not keep time.",
    ),
]
NxOption = Annotated[
    str | None,
    typer.Option("--nx", metavar="[HOST:]PORT", help="Listen for the NX twin, on 127.0.0.1 unless HOST is given."),
]
BigEndianOption = Annotated[bool, typer.Option("--nx-big-endian", help="The twin's doubles are big-endian.")]
SendOption = Annotated[
    str,
    typer.Option(
        "--nx-send", metavar="NAMES", help="Send the twin these too, after the joints: gripper,flood,digital_out_0, ..."
    ),
]
TimeoutOption = Annotated[
    float, typer.Option("--timeout", metavar="SECONDS", help="How long a device may be silent before it has failed.")
]
YesOption = Annotated[bool, typer.Option("--yes", "-y", help="Start without asking. Needed off a terminal.")]
