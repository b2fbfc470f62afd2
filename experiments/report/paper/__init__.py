"""The paper's two tables and their figures, and the study of what its hashes add."""
