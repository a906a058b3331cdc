"""The search for a station's plan: who does each task, with which vehicle, and when."""
