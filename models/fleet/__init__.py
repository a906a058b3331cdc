"""A fleet on the day: its legs, aircraft and flight crews, the events that change them, its rules and its cost."""
