"""What a run leaves behind: its folder, the plots, and the verdict."""
