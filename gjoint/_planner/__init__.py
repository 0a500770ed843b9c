"""Times a joint path, and samples it into the rows of a table. It knows no family of robot."""

from gjoint._planner.rows import Checkpoint, PlannedRows, plan
from gjoint._planner.settings import PlanNotes, PlanSettings, Retry, Slowdown

__all__ = ["Checkpoint", "PlanNotes", "PlanSettings", "PlannedRows", "Retry", "Slowdown", "plan"]
