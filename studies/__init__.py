"""The Django side of Gridledger, arranged by subject. Each subject's `actions` serve pages, admin, API and commands."""
