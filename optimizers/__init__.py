"""Problem, starting plan and stop rule in; plan out. No files, sockets or asyncio, and no clock but a stop rule's.

Internal: import from `offblock` itself.
"""
