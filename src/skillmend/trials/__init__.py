"""Many runs at once: a `map` over local processes or a Dask cluster."""

from skillmend.trials.spreading import Map, spread

__all__ = ["Map", "spread"]
