"""Generated code with its manifest, and the cache that keeps it."""
