"""pandapipes networks, both ways. pandapipes itself is imported only when one is read or written."""
