"""Finds which of a table's columns hold its dates and its prices."""
