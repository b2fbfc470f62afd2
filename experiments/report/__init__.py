"""Tables and figures, made from a campaign's records alone."""
