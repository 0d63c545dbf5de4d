"""The way into the `sparsefuse` command."""

from sparsefuse.shadowing import put_shadows_last


def main() -> None:
    put_shadows_last()
    from app import cli

    cli.main()


if __name__ == "__main__":
    main()
