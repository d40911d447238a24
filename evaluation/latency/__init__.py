"""Where a run's time went, from the stamps in its messages. docs/latency.md defines each figure."""
