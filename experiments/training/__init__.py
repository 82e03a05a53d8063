"""The data and the training of the shipped models."""
