"""Audio to audio: one file a method."""
