"""Fits a work origin, a tool or a robot's geometry to measured points, and says which points to measure."""
