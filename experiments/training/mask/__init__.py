"""Training of the network that masks a spectrum along a melody."""
