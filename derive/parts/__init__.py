"""The built-in parts. Each is an ordinary part file."""
