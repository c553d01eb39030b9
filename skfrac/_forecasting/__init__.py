"""What the forecaster is made of: its models, and the index of future rows."""
