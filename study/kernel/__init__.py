"""From a scenario to compiled code: units, their wiring, the compiler and the cache."""
