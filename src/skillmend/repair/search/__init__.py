"""The search for edits to a precondition, to effects and to `@ensures`."""
