"""Speed and skill, measured side by side with peers. Run with ``make bench``."""
