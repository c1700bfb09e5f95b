"""Output formats. Each reads a finished design, computes no physics, and returns files by name."""
