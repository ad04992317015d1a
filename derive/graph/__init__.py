"""Nodes, the chain rule, named quantities, and the lowering of SymPy into them."""
