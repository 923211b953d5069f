"""The default's features, and the one way in which they are selected and shrunk."""
