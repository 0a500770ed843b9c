# An example, not a real machine: replace the URDF and every figure with your own.
format_version: 1
name: rail-turntable
description: "An example: a six-axis arm with a spindle, on a rail beside a turntable"
family: urdf

geometry:
  file: gjoint:six-axis.urdf
  spindle: true
  rail: {axis: [0, 1, 0], min: -500, max: 500, speed: 500}  # it is the first joint

joints:  # mm for the rail, degrees for the arm
  accel: [1500, 900, 900, 1000, 1500, 1500, 2000]
  jerk: [30000, 18000, 18000, 20000, 30000, 30000, 40000]

positioner:
  - at_mm: [700, 0, 100]
    axis: [0, 0, 1]
    min: -3600
    max: 3600
    speed: 90
    accel: 400
    jerk: 8000
    shapes:
      - cylinder: {from_mm: [700, 0, 0], to_mm: [700, 0, 80], radius_mm: 450}

home_joints: [0, 0, 10, 20, 0, 60, 0, 0]  # the rail, the arm with its tool down, the turntable
origin: [700, 0, 100]  # on the turntable's axis, 20 mm above its top
tool_offset_mm: [0, 0, 120]

motion:
  dt_s: 0.004
  tolerance_mm: 0.05
  tool_speed_mm_s: 1000

collisions:
  floor_z_mm: 0
