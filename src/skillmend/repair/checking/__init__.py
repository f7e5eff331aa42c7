"""Matching a log to a domain, and finding the attempts that the domain did not expect."""
