"""What every method runs on: kernels, threads, parameters and reports."""
