"""The entry point of the `sparsefuse` command."""

from sparsefuse.shadowing import put_shadows_last


def main() -> None:
    """Run the command line, making sure first that a user's app.py or solver.py is not imported in its place."""
    put_shadows_last()
    from app import cli

    cli.main()


if __name__ == "__main__":
    main()
