"""Files and messages, in and out. Internal: import from `offblock` itself."""
