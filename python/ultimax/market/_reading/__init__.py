"""The stages of `read_prices`.

A source becomes a `Table` of cells (`files`, `sniffing`, `text`, `workbook`, `frames`). Then
`tickers`, `date_columns` and `price_columns` say which cells to read, `dates`, `clock` and
`numbers` read them, `rows` says which rows to keep, and `checks` looks over the result.
"""
