"""A real experiment: from its data file to a recommendation."""
