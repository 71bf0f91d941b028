"""Where work runs: in-process or on a Ray actor pool."""
