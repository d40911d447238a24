"""SLAS: a speed and lane advisory system for highway driving."""
