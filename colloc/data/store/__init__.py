"""Series gathered from several sources into one SQLite file, with every revision kept."""
