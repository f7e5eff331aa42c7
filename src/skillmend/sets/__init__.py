"""Constrained polynomial zonotopes: sets that are closed under intersection and union."""

from skillmend.sets.cpz import CPZ, EmptySetError

__all__ = ["CPZ", "EmptySetError"]
