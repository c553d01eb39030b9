"""Nielsen (2010): the variance ratio test of the cointegrating rank."""
