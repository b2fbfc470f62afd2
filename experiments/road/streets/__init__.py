"""Street networks: as data, from GraphML and from OpenStreetMap."""
