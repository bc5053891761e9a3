"""One solve from start to stored result, and batches of them."""
