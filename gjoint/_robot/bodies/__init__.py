"""The robot's bodies and what stands round it: their shapes, where they lie, and which must stay apart."""
