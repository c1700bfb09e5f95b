# A directional coupler on stripline. Put in your own band, laminate and limits.
stack board {
  ground
  dielectric { material = "RO4003C"; thickness = 0.813 mm }
  signal inner { thickness = 0.5 oz; roughness = 0.74 um }
  dielectric { material = "RO4003C"; thickness = 0.813 mm }
  ground
}

rules shop { min_width = 0.1 mm; min_gap = 0.1 mm; etch = +- 20 um }

coupler monitor {
  band = 2 .. 3 GHz
  coupling = 20 +- 0.5 dB
  directivity >= 20 dB
  return_loss >= 20 dB
}
