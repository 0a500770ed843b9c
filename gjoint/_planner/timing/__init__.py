"""The time law: how fast each point of a curve is run. It takes limits as numbers, and knows none by name."""
