"""The electrical network: topology, load flows and distribution factors."""
