"""The compiled loop, and the thin layer that calls it. Internal: use `slewgen.study`."""

__all__: list[str] = []
