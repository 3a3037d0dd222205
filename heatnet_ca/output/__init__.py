"""Networks and results for people to read: summaries, plots and the HTML report."""
