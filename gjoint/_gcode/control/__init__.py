"""The control that a program is written for: its modes and offsets, and the rows of motion that it puts out."""
