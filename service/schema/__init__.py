"""What users send and receive. Flags, keywords and API fields all come from here."""
