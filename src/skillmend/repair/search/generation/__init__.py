"""Column generation: arithmetic and quantified terms, made only where the rows call for them."""
