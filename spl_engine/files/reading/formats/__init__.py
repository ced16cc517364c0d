"""Each kind of file, and a frame or a graph, as a `Sheet` of cells."""
