"""From dated calls to each part's rate, the sizes of its calls, and who will make them."""
