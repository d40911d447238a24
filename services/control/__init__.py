"""The control service: motion planning, tracking and the emergency brake."""
