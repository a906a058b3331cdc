"""Berths and cranes, aircraft stands, and wind power in spells: their inputs, rules and checker."""
