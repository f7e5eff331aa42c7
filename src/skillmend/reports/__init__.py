"""Self-contained HTML pages: reports and replays."""
