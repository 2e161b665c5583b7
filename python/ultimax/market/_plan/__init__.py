"""A sale that is followed from one close to the next."""
