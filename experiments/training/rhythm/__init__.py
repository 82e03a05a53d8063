"""Training of the network for beats, bars and chords."""
