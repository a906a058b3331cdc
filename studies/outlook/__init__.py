"""A coming day, played many times: where it will be short, and which changes are worth their price."""
