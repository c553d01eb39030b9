"""The tests and rank rules of Robinson and Yajima (2002)."""
