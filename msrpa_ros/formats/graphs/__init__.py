"""Graph files: edge lists, matrices, GraphML and GML."""
