"""The stages of `read_prices`, which `prices` runs.

`source` makes a `Table` of cells, `columns` says which to read, `dates`, `numbers` and `returns`
read them, `rows` says which rows to keep, and `checks` looks over the result.
"""
