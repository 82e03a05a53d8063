"""Audio to pitch candidates: one file a method."""
