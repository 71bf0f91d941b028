"""The report of a sensitivity study, and the importances in that of a search."""
