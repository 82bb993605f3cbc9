"""Users' files, as recordings or gains. docs/files.md describes what the readers take."""
