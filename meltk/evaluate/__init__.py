"""Scores against references: one file a task."""
