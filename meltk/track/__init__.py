"""Candidates to melody."""
