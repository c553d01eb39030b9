"""Long tables: one series, or one system, for each of many entities."""
