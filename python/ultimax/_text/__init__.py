"""Solutions in words. They are read through protocols, so that results can depend on this."""
