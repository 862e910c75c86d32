"""`pytest tests/test_site.py` is a documented command. It runs `tests/book/test_website.py`."""

from test_website import *  # noqa: F403
