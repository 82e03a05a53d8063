"""Transforms that the methods share."""
