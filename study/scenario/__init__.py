"""Reading scenario files: text, expressions, keys, tables of data, and their checks."""
