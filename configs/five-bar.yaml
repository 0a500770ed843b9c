# An example, not a real machine: replace every figure with your own.
format_version: 1
name: five-bar
description: "An example: a five-bar pen plotter on a CNC shield"
family: five-bar

geometry:
  base_mm: 80
  upper_arm_mm: 160
  forearm_mm: 220

joints:  # degrees from +X: the left motor, then the right one
  min: [30, -60]
  max: [240, 150]
  speed: 200
  accel: 1500
  jerk: 30000

home_joints: [140, 40]
origin: [-90, 130, 0]

motion:
  dt_s: 0.01
  tolerance_mm: 0.3

device:
  board: cnc-shield
  stepper:
    steps_per_turn: 12800  # 200 steps, 16 microsteps, belts of 4 to 1
  spindle:  # the pen: down while the program's Z is 0 or less
    servo: {pin: 11, on_deg: 30, off_deg: 80, settle_s: 0.15}
