"""Decides claims.

A verdict of "proved" rests on `trusted/`, on `derive/lemma.py`, and on the graph, its lowering and
its chain rule. "Refuted" rests on `trusted/balls.py`. Everything else here only steers: a mistake
in it can lose a verdict, and can never make a false one.
"""
