"""Let ``python -m d2clib`` stand for ``d2c``."""

from .cli import main

if __name__ == "__main__":
    raise SystemExit(main())
