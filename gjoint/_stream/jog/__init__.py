"""Moving a robot by hand, and teaching points."""
