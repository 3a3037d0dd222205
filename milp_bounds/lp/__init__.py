"""The linear relaxation of a problem over a box, and its checked solution by HiGHS."""
