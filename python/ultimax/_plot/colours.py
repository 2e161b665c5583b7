"""The colours that every picture shares."""

# Okabe and Ito's colours, which readers with colour blindness can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
WAIT_COLOUR = "#f3e3c3"
STOP_COLOUR = "#a9cfe8"
