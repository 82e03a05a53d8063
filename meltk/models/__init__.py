"""What several stages share: the source/filter models, and the networks."""
