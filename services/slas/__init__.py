"""The planning service: a target lane and a reference speed, every planning step."""
