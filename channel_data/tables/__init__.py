"""Tables of numbers among a file's cells."""
