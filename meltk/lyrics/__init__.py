"""Timing a song's words. docs/words.md describes the method."""
