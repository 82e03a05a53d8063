"""The terms of music: pitch names, tuning, metres, keys and chords."""
