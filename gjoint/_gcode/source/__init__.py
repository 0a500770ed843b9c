"""A program's text: out of its container, in pages of scanned lines, and surveyed before it runs."""
