"""Reading and writing networks: JSON, tables and series, as people save them."""
