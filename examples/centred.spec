# A coupler that is designed for its yield. Without that line, the smallest design that passes yields far less.
stack board {
  ground
  dielectric { material = "RO4003C"; thickness = 0.813 mm }
  signal inner { thickness = 0.5 oz; roughness = 0.74 um }
  dielectric { material = "RO4003C"; thickness = 0.813 +- 0.05 mm }
  ground
}

rules shop { etch = +- 25 um }

coupler sampler {
  band = 1.5 .. 3 GHz
  coupling = 20 +- 0.7 dB
  directivity >= 20 dB
  yield >= 90 %
}
