"""``python -m dronepool``."""

from dronepool.cli import main

if __name__ == "__main__":
    main()
