"""The Kafka service, and nothing else. docs/explanation/exactly-once.md has the protocol.

inputs -> `intake` -> `journal` -> `partition` -> one `runner` and `processor` a station -> plans, `state`
"""
