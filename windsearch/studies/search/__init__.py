"""Searches: an optimizer proposes pipelines, validation scores them, the winner is tested."""
