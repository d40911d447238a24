"""What the services share: messages, topics, the bus, the runtime, road geometry and settings."""
