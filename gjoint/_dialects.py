"""The dialects that gjoint reads. Each is the module of its name in `_gcode/dialects`, which only the reader loads."""

DIALECTS = (
    "linuxcnc",
    "grbl",
    "fanuc",
    "marlin",
    "hexapod",
    "siemens",
    "apt",
)
ROTARY_MEANINGS = ("tool", "table", "table-reversed")
"""What a program's A, B and C may turn."""
