"""The built-in laws. Each is an ordinary law file; those with a leading underscore are shared."""
