"""The declarative pipeline, its two protocols, and the fitted result."""
