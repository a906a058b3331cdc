"""Tables as people save them, in CSV or Excel: rows, the values in their cells, and a station's tables."""
