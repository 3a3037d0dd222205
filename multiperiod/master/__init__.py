"""The master problems: linear programs that tie the steps together through the storage levels."""
