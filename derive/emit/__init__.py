"""From the graph to C, Cython and the manifest that describes them."""
