"""Finds a table's prices, and reads them."""
