"""The torque that each joint needs, and how much it has."""
