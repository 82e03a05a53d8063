"""Training the chord network."""
