"""The levels at which the p-values of absent edges are counted, by their columns' names."""

NULL_LEVELS = {
    f"null_{level:g}": level for level in (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1)
}
