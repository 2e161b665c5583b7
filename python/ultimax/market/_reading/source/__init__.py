"""Turns a file, a workbook or a frame into a `Table` of cells."""
