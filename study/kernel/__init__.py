"""From a checked experiment to compiled code: the wiring of its modules, and the compiler."""
