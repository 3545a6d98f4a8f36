"""Tables of text, and the positions and paths that users keep in them."""
