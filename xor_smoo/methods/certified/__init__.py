"""The certified method: a scored front at any moment, with the factor that is proved."""
