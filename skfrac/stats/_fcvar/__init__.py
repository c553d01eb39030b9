"""Johansen and Nielsen (2012): the fractionally cointegrated autoregression."""
