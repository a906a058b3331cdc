"""The `offblock` command: thin wrappers that import what they need late, so that `--help` is instant."""
