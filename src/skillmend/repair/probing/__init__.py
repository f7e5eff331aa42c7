"""Choosing the states in which to run a controller, and repairing its model as they come."""
