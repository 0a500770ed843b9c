"""The dialects that gjoint reads. Each is the module of its name in `_gcode/dialects`, which only the reader loads."""

DIALECTS = (
    "linuxcnc",
    "grbl",
    "fanuc",
    "marlin",
    "hexapod",
)
