# An example, not a real machine: replace every figure with your own.
format_version: 1
name: five-axis
description: "An example: an XYZAC mill with a tilting rotary table"
family: five-axis

geometry:
  axes: xyzac  # or xyzbc
  pivot_mm: [0, 0, -20]
  tool_tip_control: true  # false for programs whose X, Y and Z are the slides themselves
  table_radius_mm: 125
  table_top_mm: 0  # the tool and the spindle must keep out of the table

joints:  # X, Y and Z in mm; the tilt and C in degrees
  min: [-250, -250, -150, -110, -1800]
  max: [250, 250, 250, 110, 1800]
  speed: [200, 200, 200, 120, 240]
  accel: [2000, 2000, 2000, 900, 1800]
  jerk: [50000, 50000, 50000, 20000, 40000]

home_joints: [0, 0, 150, 0, 0]
origin: [0, 0, 30]  # the top of a part that stands on the table's centre

motion:
  dt_s: 0.004
  tolerance_mm: 0.02
  angle_tolerance_deg: 0.05

collisions:
  link_radius_mm: 30  # the spindle, whose round end is half a table's radius above the tip
