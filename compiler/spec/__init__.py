"""What a spec means: its blocks, checked and resolved. Nothing here imports numpy."""
