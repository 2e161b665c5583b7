"""Reads a column of dates."""
