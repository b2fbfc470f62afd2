"""Problems, settings and results: immutable, and free of any solver."""
