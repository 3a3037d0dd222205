"""DHNx's CSV folders."""
