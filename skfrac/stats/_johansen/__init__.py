"""Johansen's trace test, with a wild bootstrap that allows for fractional trends."""
