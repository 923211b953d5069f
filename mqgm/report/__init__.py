"""The report of ``mqgm fit``: checks of a fit, and one HTML file that shows them."""
