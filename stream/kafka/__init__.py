"""The planner as a Kafka service. docs/operations.md has the protocol, and what a crash at each step does.

inputs -> `intake` -> `journal` -> `partition` -> one `runner` and `desk` a station -> plans, `state`
"""
