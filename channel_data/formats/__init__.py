"""File formats, each opened as named arrays or as cells."""
