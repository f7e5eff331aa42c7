"""What a log is evidence of: the test against chance, misreads, success rates and drift."""
