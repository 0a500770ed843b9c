"""What a line says, and which line runs next. Knows nothing of motion."""
