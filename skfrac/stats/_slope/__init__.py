"""The default rank method, and the grouping of columns by memory."""
