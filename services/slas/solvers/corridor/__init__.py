"""The corridor solver. docs/solver.md describes the method."""
