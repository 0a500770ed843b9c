"""From the programmed path of one window to a smooth curve of the axes. Nothing here knows of time."""
