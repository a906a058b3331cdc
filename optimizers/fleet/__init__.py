"""Recovers a fleet: which aircraft and people fly each leg, and when."""
