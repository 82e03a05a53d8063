"""Training, reproduction and benchmarks; not installed."""
