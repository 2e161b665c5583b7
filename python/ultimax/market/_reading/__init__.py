"""The stages of `read_prices`, which `prices` runs.

`source` makes a `Table` of cells, `dates` and `columns` say which to read and read them, `rows`
says which rows to keep, and `checks` looks over the result.
"""
