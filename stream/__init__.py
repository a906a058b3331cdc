"""When to repair and when to reoptimise, and the two ways in which events reach a planner: replay and Kafka.

Internal: import from `offblock` itself.
"""
