"""Rules that the rows of a table keep: the records, and the searches that find them."""
