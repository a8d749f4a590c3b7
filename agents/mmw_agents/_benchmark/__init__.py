"""The versioned benchmark suite, and its tables."""
