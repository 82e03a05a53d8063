"""The steps behind the make rules for studies. rules.mk says how they fit together."""
