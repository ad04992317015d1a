"""The one place where a lower room reaches a higher one.

A result's `plot` and `save` are public, and the figures and folders that they make read results.
"""

from importlib import import_module
from typing import Any


def report(module: str) -> Any:
    """A module of `study/report/`, imported only when it is wanted: matplotlib is slow to load."""
    return import_module(f"...report.{module}", __name__)
