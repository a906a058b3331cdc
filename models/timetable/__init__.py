"""Timetabled trips of any vehicle, the rules for those who work them, and the checker of plans for both."""
