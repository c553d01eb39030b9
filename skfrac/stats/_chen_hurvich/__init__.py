"""The cointegrating subspaces of Chen and Hurvich (2006)."""
