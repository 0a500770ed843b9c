"""The operator's keys and display."""
