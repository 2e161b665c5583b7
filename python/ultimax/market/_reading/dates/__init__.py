"""Finds a table's dates, and reads them."""
