"""`python -m circtrees` is the `circtrees` command."""

from circtrees.cli import main

if __name__ == "__main__":
    main()
