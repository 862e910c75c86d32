"""A recommendation as one web page, for readers who know no statistics.

Start reading at ``compose.report``. Each section has a file, which turns numbers into the
``blocks`` of plain text that ``page`` lays out. ``settings`` and ``command`` are the way in from a
terminal.
"""
