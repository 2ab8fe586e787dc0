"""OPC UA: its settings, a session that can be trusted, subscriptions, and browsing. It never writes."""
