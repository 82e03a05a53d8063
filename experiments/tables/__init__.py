"""Markdown tables and figures from the scores that the make rules compute."""
