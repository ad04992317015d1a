"""For the author of a law: verify, generate, new and list."""
