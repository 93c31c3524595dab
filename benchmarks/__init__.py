"""Speed and memory targets, each a ratio against a peer timed side by side: `python -m benchmarks [NAME...]`."""
