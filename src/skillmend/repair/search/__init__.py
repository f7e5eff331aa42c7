"""The search for edits to a formula, over a table of its terms and of candidates."""
