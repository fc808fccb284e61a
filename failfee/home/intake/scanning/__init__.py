"""Goes through the files that a run is given, and reads those that are new."""
