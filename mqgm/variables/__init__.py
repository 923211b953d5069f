"""A table as the model sees it: checked columns, their kinds, and how its rows relate."""
