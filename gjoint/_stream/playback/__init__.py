"""Feeds a link with a job's rows, under pause and override."""
