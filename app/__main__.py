"""`python -m breathwatch`."""

from breathwatch.cli import main

if __name__ == "__main__":
    main()
