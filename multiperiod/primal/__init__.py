"""The search for good schedules. It proves nothing."""
