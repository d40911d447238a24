"""Everything that is computed from a run's record."""
