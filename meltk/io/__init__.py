"""Audio, annotation and export formats."""
