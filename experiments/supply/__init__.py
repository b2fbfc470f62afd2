"""Supply chain design: many ways to ship, at a low cost."""
