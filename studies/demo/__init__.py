"""The examples that `gridledger demo` loads."""
