#!/usr/bin/env python
"""The same commands as `gridledger`."""

from studies.cli import main

if __name__ == "__main__":
    main()
