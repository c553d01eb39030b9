"""Cointegrating regression in the frequency domain."""
