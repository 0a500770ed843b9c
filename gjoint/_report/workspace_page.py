"""The page of `gjoint workspace`: its figures, the reach in 3-D, and maps of it layer by layer."""

from __future__ import annotations

from typing import Any

import numpy as np

from gjoint._model import Floats
from gjoint._report.figure import lightened, mesh_data, robot_figure, surroundings
from gjoint._report.page import Numbers, render
from gjoint._workspace import words
from gjoint._workspace.survey import EFFORT_UNITS, WorkspaceSurvey


def workspace_page(survey: WorkspaceSurvey) -> bytes:
    robot, grid, figures = survey.robot, survey.grid, survey.figures
    cell_mm = float(grid.step_mm.min())
    data = {
        "robot": robot.name,
        "about": words.conditions(figures),
        "headlines": words.headlines(figures),
        "sections": words.sections(figures),
        "figure": robot_figure(robot, robot.start_pose[None], robot.start_joints[None], np.array([-1])),
        **surroundings(robot),
        "envelope": mesh_data(lightened(survey.envelope, cell_mm), cell_mm),
        "cylinder": figures["largest_cylinder"],
        "box": figures["largest_box"],
        "grid": {"first": grid.centres_mm(np.zeros(3)), "step": grid.step_mm, "shape": grid.reached.shape},
        "maps": _maps(survey),
    }
    return render("workspace", f"Workspace of {robot.name}", (), data)


def _maps(survey: WorkspaceSurvey) -> list[dict[str, Any]]:
    def as_map(name: str, title: str, unit: str, values: Floats) -> dict[str, Any]:
        # The colours span the bulk, so that a few cells beside a singularity do not flatten the rest.
        low, high = np.nanpercentile(values, [0, 97])
        cells = np.full(survey.grid.reached.shape, np.nan)
        cells[survey.grid.reached] = np.minimum(values, 1e4 * high)
        numbers = Numbers(cells.transpose(2, 1, 0).ravel(), float(high or 1) / 2000)
        return {"name": name, "title": title, "unit": unit, "range": [low, max(high, 1.01 * low)], "values": numbers}

    figures, units = survey.figures, np.array(survey.robot.kinematics.joint_units)
    maps = [as_map("Condition", "Condition number of the Jacobian; 1 is best", "", survey.condition)]
    for at, (resolution, step_mm) in enumerate(zip(figures["resolution"], survey.steps_mm, strict=True), 1):
        title = f"Worst tool travel for one count of {words.count_text(resolution, figures)}"
        maps.append(as_map("Resolution" + f" {at}" * (len(survey.steps_mm) > 1), title, "mm", step_mm))
    for unit, name in (("deg", "Torque"), ("mm", "Force")):
        if unit in units:
            title = f"Greatest joint {name.lower()} for {figures['payload_kg']:g} kg"
            maps.append(as_map(name, title, EFFORT_UNITS[unit], np.abs(survey.effort[:, units == unit]).max(1)))
    return maps
