"""Array kernels: arrays in, arrays out, no pandas. Internal."""
