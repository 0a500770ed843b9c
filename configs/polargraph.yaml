# An example, not a real machine: replace every figure with your own.
format_version: 1
name: polargraph
description: "An example: a wall plotter 1 m wide on a CNC shield"
family: polargraph

geometry:
  width_mm: 1000

joints:  # mm of cord: the left one, then the right one
  min: 150
  max: 1400
  speed: 150
  accel: 800
  jerk: 16000

home_joints: [640, 640]
origin: [-150, -650, 0]

motion:
  dt_s: 0.01
  tolerance_mm: 0.2

device:
  board: cnc-shield
  zero: 640
  stepper:
    steps_per_unit: 80
  spindle:  # the pen: down while the program's Z is 0 or less
    servo: {pin: 11, on_deg: 30, off_deg: 80, settle_s: 0.2}
