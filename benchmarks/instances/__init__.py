"""Published instances, put to the station search. Each adapter verifies its answer against the file itself."""
