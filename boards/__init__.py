"""The boards and their examples. These files run on a board; the host only copies them."""
