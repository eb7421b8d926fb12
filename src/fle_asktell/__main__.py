"""`python -m fle_asktell` is the same as `fle-asktell`."""

from fle_asktell.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
