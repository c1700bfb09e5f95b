"""From a syntax tree to a verified design. All quantities are SI."""
