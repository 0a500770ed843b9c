"""From a control's rows to moves in machine coordinates, a chunk at a time."""
