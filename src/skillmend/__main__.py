"""`python -m skillmend` is the same as `skillmend`."""

from skillmend.cli import main

if __name__ == "__main__":
    main()
