"""The slope test, the default rank method built on it, and the grouping by memory."""
