"""What a running solve needs: the clock, the incumbent and its bound, options, threads and workers."""
