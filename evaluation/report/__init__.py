"""Pages that work offline, for a run and for a sweep, and a run's replay as a GIF."""
