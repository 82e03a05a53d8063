"""Signal models and learned models."""
