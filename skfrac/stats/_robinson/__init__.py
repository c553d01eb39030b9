"""The Hausman-type tests of Robinson (2008)."""
