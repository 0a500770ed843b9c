# An example, not a real machine: replace the URDF and every figure with your own.
format_version: 1
name: six-axis-klipper
description: "An example: a six-axis arm on an eight-driver board with Klipper's firmware"
family: urdf

geometry:
  file: gjoint:six-axis.urdf  # one that comes with gjoint; your own is a path relative to this file
  tip_link: tool0
  spindle: false  # true if the tool's turn about its own axis is free
  joint_floor_mm: 40

joints:  # degrees; ranges, speeds and names come from the URDF
  accel: [900, 900, 1000, 1500, 1500, 2000]
  jerk: [18000, 18000, 20000, 30000, 30000, 40000]

home_joints: [0, 10, 20, 0, 60, 0]  # the tool points down
origin: [400, -80, 100]
tool_offset_mm: [0, 0, 120]  # in the axes of the tip link

motion:
  dt_s: 0.004
  tolerance_mm: 0.05
  tool_speed_mm_s: 1000

volume:
  z_min_mm: 0

device:  # The pins are those of a BigTreeTech Octopus 1.1, not of the Octopus Pro. Its drivers 0 to 5 take the joints.
  board: klipper
  jog_speed: 15
  stepper:
    steps_per_turn: [64000, 160000, 160000, 64000, 64000, 32000]  # 200 steps, 16 microsteps, gears of 10 to 50
    step_pins: [PF13, PG0, PF11, PG4, PF9, PC13]
    dir_pins: [PF12, PG1, PG3, PC1, PF10, PF0]
    enable_pins: ["!PF14", "!PF15", "!PG5", "!PA0", "!PG2", "!PF1"]
    tmc2209:
      uart_pins: [PC4, PD11, PC6, PC7, PF2, PE4]
      microsteps: 16
      current_a: 0.6  # RMS: see your motors' rating
      sense_resistor_ohm: 0.11  # see your driver modules
    homing:
      pins: [PG6, PG9, PG10, PG11, PG12, PG13]
      order: [2, 3, [4, 5, 6]]
      speed: 15
      back_off: 3
      slow_speed: 2
  spindle:
    pin: {pin: PA8}  # FAN0, as a switch
  outputs:
    flood: {pin: PE5}  # FAN1
