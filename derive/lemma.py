"""The lemmas that a certificate may use. Trusted: keep it short, and test each one numerically.

Each returns a slack, which is never negative where its side conditions hold. The prover checks
those conditions wherever the lemma is used.
"""

import sympy as sp

from .algebra import Expr, Matrix, largest_eigenvalue, norm, spectral_norm
from .lower import Fact

__all__ = [
    "TANH_CONSTANT",
    "absolute",
    "cauchy_schwarz",
    "frobenius",
    "largest",
    "log_barrier",
    "log_cosh_lower",
    "log_cosh_upper",
    "log_lower",
    "one_norm",
    "rayleigh_lower",
    "rayleigh_upper",
    "smallest",
    "spectral",
    "tanh_below_one",
    "tanh_gap",
    "triangle",
    "young",
]

TANH_CONSTANT = sp.Rational(2785, 10000)  # above 0.27846..., the root of k = exp(-(k + 1))


def young(x: Matrix, y: Matrix) -> Expr:
    """x.y <= x.x/2 + y.y/2"""
    return Fact((x.dot(x) + y.dot(y)) / 2 - x.dot(y))


def cauchy_schwarz(x: Matrix, y: Matrix) -> Expr:
    """x.y <= |x| |y|"""
    return Fact(norm(x) * norm(y) - x.dot(y))


def triangle(x: Matrix, y: Matrix, weight: Expr = 1) -> Expr:
    """|x + weight y| <= |x| + weight |y|, where weight >= 0"""
    return Fact(norm(x) + weight * norm(y) - norm(x + weight * y), sp.Ge(weight, 0))


def one_norm(x: Matrix) -> Expr:
    """|x| <= the sum of its entries' sizes"""
    return Fact(sum(map(abs, x)) - norm(x))


def absolute(x: Expr) -> Expr:
    """x <= |x|"""
    return Fact(abs(x) - x)


def frobenius(M: Matrix, x: Matrix) -> Expr:
    """|M x| <= |M|_F |x|"""
    return Fact(norm(M) * norm(x) - norm(M * x))


def spectral(M: Matrix, x: Matrix) -> Expr:
    """|M x| <= |M|_2 |x|, for a matrix with three rows"""
    return Fact(spectral_norm(M) * norm(x) - norm(M * x))


def rayleigh_upper(M: Matrix, x: Matrix) -> Expr:
    """x.M x <= lambda_max(M) x.x, for a symmetric 3x3 matrix"""
    return Fact(largest_eigenvalue(M) * x.dot(x) - x.dot(M * x))


def rayleigh_lower(M: Matrix, x: Matrix) -> Expr:
    """lambda_min(M) x.x <= x.M x, where lambda_min(M) is -largest_eigenvalue(-M)"""
    return rayleigh_upper(-M, x)


def largest(values: Matrix, i: int) -> Expr:
    """values[i] <= Max(*values)"""
    return Fact(sp.Max(*values) - values[i])


def smallest(values: Matrix, i: int) -> Expr:
    """Min(*values) <= values[i]"""
    return Fact(values[i] - sp.Min(*values))


def log_barrier(limit: Expr, x: Expr) -> Expr:
    """log(limit/(limit - x)) <= x/(limit - x), where limit > 0 and x < limit"""
    return Fact(x / (limit - x) - sp.log(limit / (limit - x)), limit > 0, limit - x > 0)


def log_lower(x: Expr) -> Expr:
    """1 - 1/x <= log(x), where x > 0"""
    return Fact(sp.log(x) - 1 + 1 / x, x > 0)


def tanh_gap(x: Expr, width: Expr) -> Expr:
    """|x| - x tanh(x/width) <= 0.2785 width, where width > 0"""
    return Fact(TANH_CONSTANT * width - abs(x) + x * sp.tanh(x / width), width > 0)


def tanh_below_one(x: Expr) -> Expr:
    """tanh(x) <= 1"""
    return Fact(1 - sp.tanh(x))


def log_cosh_upper(x: Expr) -> Expr:
    """log(cosh(x)) <= x tanh(x)"""
    return Fact(x * sp.tanh(x) - sp.log(sp.cosh(x)))


def log_cosh_lower(x: Expr) -> Expr:
    """x tanh(x)/2 <= log(cosh(x))"""
    return Fact(sp.log(sp.cosh(x)) - x * sp.tanh(x) / 2)
