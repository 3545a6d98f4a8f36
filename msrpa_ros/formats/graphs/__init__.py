"""Readers of graphs: edge lists, adjacency matrices, GraphML, GML and networkx's objects."""
