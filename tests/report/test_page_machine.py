"""The bodies that are checked, as the page draws them, and the plots of their gaps and loads."""

import json

import numpy as np
import pytest
import yaml

from gjoint._robot.load import load_robot
from tests.report.browser import curves, make, picture, press, robot_pixels, slide, text_of
from tests.report.unpack import page_data
from tests.support import SAMPLES, run_cli

VICE = {"name": "<b>vice", "box": {"from_mm": [480, -120, 0], "to_mm": [560, -40, 150]}}
SPINDLE = {"cylinder": {"from_mm": [0, 0, 0], "to_mm": [0, 0, 100], "radius_mm": 30}}
WEDGE = "v 0 0 0\nv 60 0 0\nv 0 60 0\nv 0 0 90\nf 1 3 2\nf 1 2 4\nf 1 4 3\nf 2 3 4\n"


def robot_with(folder, name, **keys):
    (folder / "cell.yaml").write_text(yaml.safe_dump(yaml.safe_load(run_cli("robots", name).stdout) | keys), "utf-8")
    return "cell.yaml"


def cell(folder, shape=SPINDLE):
    """The tool's tip starts at X400, Z110. So the spindle's side is at X430, and 50 mm from the vice."""
    collisions = {"floor_z_mm": 0, "obstacles": [VICE]}
    return robot_with(folder, "six-axis", collisions=collisions, end_effector={"mass_kg": 2, "shapes": [shape]})


def tinted(page, red, green, blue):
    """The pixels that have about this hue, however they are lit."""
    pixels = picture(page)
    hue = pixels[..., :3] / np.maximum(pixels[..., :3].sum(2, keepdims=True), 1)
    return (np.abs(hue - np.array([red, green, blue]) / (red + green + blue)).max(2) < 0.035) & (pixels[..., 3] > 60)


EFFECTOR, OBSTACLE, COLLIDING = (0x3F, 0x9F, 0x9A), (0xB0, 0x89, 0x68), (0xD1, 0x2A, 0x35)


def columns_of(mask):
    """Those in which it is more than a speck or a line."""
    return np.flatnonzero(mask.sum(0) > 12)


@pytest.mark.both_browsers
def test_the_side_view_and_the_plots_show_the_true_gap_and_torque(tab, folder):
    path = make(folder, "G0 X0 Y0 Z10\nG1 X30 F3000\nG4 P0.2\n", cell(folder), "--summary", "summary.json")
    with tab.open(path) as page:
        slide(page, 1)
        assert text_of(page, "#now-gap") == "20.0 mm between the end effector and <b>vice"
        assert curves(page, "gap")["to the surroundings"].min() == pytest.approx(20, abs=0.02)
        assert "on the floor, at Z 0" in text_of(page, "#view-legend")

        press(page, "Side")
        spindle, vice = columns_of(tinted(page, *EFFECTOR)), columns_of(tinted(page, *OBSTACLE))
        px_per_mm = len(vice) / 80
        assert len(spindle) / px_per_mm == pytest.approx(60, abs=5)
        assert (vice.min() - spindle.max() - 1) / px_per_mm == pytest.approx(20, abs=4)

        joints = json.loads((folder / "summary.json").read_bytes())["joints"]
        peak = np.abs(curves(page, "torque")["j2"]).max()
        assert peak == pytest.approx(100 * joints[1]["peak_torque"] / load_robot("cell.yaml").loads.limit[1], rel=1e-3)


def test_the_two_bodies_of_a_collision_are_red_and_no_other(tab, folder, monkeypatch):
    monkeypatch.setattr("gjoint._report.build._ENVELOPE_CELLS", 10)
    with tab.open(make(folder, "G0 X0 Y0 Z10\nG1 X60 F3000\n", cell(folder), status=1)) as page:
        assert text_of(page, "#now-gap") == "none: the end effector and <b>vice collide"
        press(page, "Side")
        red = tinted(page, *COLLIDING)
        assert len(columns_of(tinted(page, *OBSTACLE))) < 3
        slide(page, 0)
        vice = columns_of(tinted(page, *OBSTACLE))
        assert len(columns_of(red)) / len(vice) == pytest.approx((60 + 80) / 80, rel=0.08)
        assert not len(columns_of(tinted(page, *COLLIDING)))


def test_a_mesh_rides_on_the_flange(tab, folder):
    (folder / "wedge.obj").write_text(WEDGE, encoding="utf-8")
    with tab.open(make(folder, "G0 X-50 Y0 Z50\n", cell(folder, {"mesh": {"file": "wedge.obj"}}))) as page:
        press(page, "Side")
        heights = []
        for share in (0, 1):
            slide(page, share)
            wedge, vice = tinted(page, *EFFECTOR), columns_of(tinted(page, *OBSTACLE))
            heights.append(np.nonzero(wedge)[0].mean() * 80 / len(vice))
        assert "mm or more between" in text_of(page, "#now-gap")
        assert wedge.sum() * (80 / len(vice)) ** 2 == pytest.approx(60 * 90 / 2, rel=0.25)
        assert heights[1] - heights[0] == pytest.approx(349.2 - 150, rel=0.06)


def test_a_turntable_turns_the_work_beside_a_rail_that_stands_still(tab, folder):
    path = make(folder, (SAMPLES / "rail-turntable/ring.nc").read_text(encoding="utf-8"), "rail-turntable")
    data = page_data(path.read_bytes())
    figure = data["figure"]
    points = figure["points"].reshape(-1, figure["pointCount"], 3)
    (rail,) = (link["ends"] for link in figure["links"] if link["isRail"])
    assert np.abs(points[:, rail] - [[0, -500, 0], [0, 500, 0]]).max() < 0.05
    frame = points[:, figure["framePoints"]["first"] + 4 * figure["workFrame"] :][:, :4]
    on_work = data["frames"]["poses"].reshape(len(points), -1)[:, :3]
    carried = frame[:, 3] + np.einsum("ni,nij->nj", on_work, frame[:, :3] - frame[:, 3:]) / 100
    assert np.abs(carried - points[:, -1]).max() < 0.5 and np.abs(on_work - points[:, -1]).max() > 500

    with tab.open(path) as page:
        assert "positioner" in text_of(page, "#view-legend") and "rail" in text_of(page, "#view-legend")
        assert curves(page, "gap")["to the surroundings"].min() > 10
        backdrops = []
        for share in (0.3, 0.7):
            slide(page, share)
            picture(page)
            backdrops.append(page.evaluate("document.querySelector('#view > canvas').toDataURL()"))
        assert backdrops[0] != backdrops[1]


def test_no_link_covers_the_path_and_the_grid_stays_where_it_is(tab, folder):
    legends = []
    for depth_mm in (0, 40):
        with tab.open(make(folder, f"G0 X0 Y0 Z0\nG1 X40 Z-{depth_mm} F3000\nY40\n", "delta-usta")) as page:
            legends.append(text_of(page, "#view-legend"))
            assert (robot_pixels(page) > 0).sum() > 50
            press(page, "Path")
            slide(page, 1)
            assert 0 < (robot_pixels(page) > 0).sum() < 16
    assert all(legend.endswith("at Z −850") for legend in legends)
