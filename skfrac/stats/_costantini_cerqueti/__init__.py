"""Bierens' test for fractional series, after Costantini and Cerqueti (2006)."""
