"""Evaluates a claim as it was written, at many points, before a proof of it is believed.

It can only object. It shares the graph with the prover, and none of its algebra or arithmetic.
"""
