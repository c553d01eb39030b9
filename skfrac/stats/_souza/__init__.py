"""Souza, Reisen, Franco and Bondon (2018): the log determinant regression."""
