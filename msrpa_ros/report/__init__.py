"""What a run leaves behind: the trace, the summary, plots and bags."""
