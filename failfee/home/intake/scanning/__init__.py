"""Going through the files that a run is given, and reading those that are new."""
