"""Each variable's quantiles given the rest: from a table to solver problems, and back."""
