"""Each family's regression likelihood, and where its maxima tend to lie."""
