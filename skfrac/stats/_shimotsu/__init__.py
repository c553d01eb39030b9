"""Shimotsu (2007): the memories of several columns, estimated jointly."""
