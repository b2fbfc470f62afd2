"""Daily weather: from files and from Meteostat, to the share of disruptive days."""
