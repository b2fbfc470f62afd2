"""Road strengthening against seasonal disruptions."""
