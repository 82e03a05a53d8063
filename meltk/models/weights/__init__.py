"""Trained weights; docs/model-card.md names their data."""
