"""What compiled bounding methods share. Importing any module here loads numba, which takes a moment."""
