"""Maps and charts, drawn with matplotlib onto a given figure. No pyplot, so any thread may draw."""
