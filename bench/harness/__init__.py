"""What the benchmarks share: the product, its peers, tasks and clusters."""
