"""Pretrained speech models, from the Hugging Face hub or a folder. They need the lyrics extra."""
