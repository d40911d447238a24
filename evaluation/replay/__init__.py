"""Feeds one service the inputs that a record holds, and compares its outputs with the recorded ones."""
