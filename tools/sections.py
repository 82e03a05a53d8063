"""meltk-sections"""
