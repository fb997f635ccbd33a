"""Speed and memory beside peers: ``python -m tests.benchmarks [FAMILY ...]``."""
