"""Families whose links close a loop in a plane. Points of that plane are complex numbers here."""
