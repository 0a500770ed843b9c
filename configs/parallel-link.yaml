# An example, not a real machine: replace every figure with your own.
format_version: 1
name: parallel-link
description: "An example: a desk arm whose forearm is driven from the base"
family: parallel-link

geometry:
  shoulder_height_mm: 110
  upper_arm_mm: 135
  forearm_mm: 147
  wrist_mm: 60
  least_angle_deg: 35
  most_angle_deg: 150

joints:  # degrees: the base, the upper arm from upright, the forearm below level
  min: [-120, -10, -20]
  max: [120, 90, 95]
  speed: 150
  accel: 1000
  jerk: 20000

home_joints: [0, 20, 30]
origin: [170, -100, 20]

motion:
  dt_s: 0.005
  tolerance_mm: 0.1

volume:
  z_min_mm: 0
