"""Finds the certificate of an inequality. It is not trusted: the checker checks what it finds.

The slack is written as a short polynomial (`reduction.py`, `expansion.py`). What is known not to be
negative is listed (`generators.py`). Each bad term is then bounded as a person would bound it, and
a linear program picks the weights (`matching.py`).
"""
