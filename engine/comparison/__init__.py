"""Two runs side by side: what changed in the results, what changed in the inputs, and which caused what."""
