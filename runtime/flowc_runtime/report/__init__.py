"""Shows and saves results and studies: terminal text, an HTML page, charts, JSON, CSV and workbooks."""

JSON_FORMAT = 1
"""Keys may be added without changing this."""
