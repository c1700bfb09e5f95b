"""The text of a spec: its grammar, units and syntax tree."""
