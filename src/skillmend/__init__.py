"""Task and motion planning for robots whose models are wrong."""
