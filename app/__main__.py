"""`python -m app` runs the command."""

from app.cli import main

if __name__ == "__main__":
    main()
