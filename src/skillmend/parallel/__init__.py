"""Work in other processes: one isolated job, or a `map` over local workers or a Dask cluster."""

from skillmend.parallel.processes import WorkerLost, isolated
from skillmend.parallel.spreading import Map, spread

__all__ = ["Map", "WorkerLost", "isolated", "spread"]
