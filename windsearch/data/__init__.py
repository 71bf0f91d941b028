"""Users' files to regular series."""
