"""The version, apart from the root, so that the report can import it."""

__version__ = "0.3.0"
