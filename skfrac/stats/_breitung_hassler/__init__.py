"""The score and trace tests of Breitung and Hassler (2002)."""
