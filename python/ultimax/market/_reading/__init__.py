"""The stages of `read_prices`, which `prices` runs.

`source` makes a `Table` of cells, whose shape `layout` checks. `columns` says which to read, and
`dates`, `numbers` and `returns` read them. `rows` says which to keep, and `checks` looks them over.
"""
