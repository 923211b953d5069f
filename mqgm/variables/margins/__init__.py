"""The distribution of one column by itself, as a map to a normal latent line."""
