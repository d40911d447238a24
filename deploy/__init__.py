"""Launching and supervising a run."""
