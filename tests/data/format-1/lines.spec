# A quadrature hybrid. Its traces lie on the two faces of a thin core.
stack board {
  ground
  dielectric { material = "RO4350B"; thickness = 0.762 mm }
  signal upper { thickness = 0.5 oz; roughness = 0.74 um }
  dielectric { material = "RO4350B"; thickness = 0.101 mm }
  signal lower { thickness = 0.5 oz; roughness = 0.74 um }
  dielectric { material = "RO4350B"; thickness = 0.762 mm }
  ground
}

rules shop { min_width = 0.1 mm; min_gap = 0.1 mm; etch = +- 20 um; registration = +- 50 um }

coupler hybrid {
  band = 2 .. 3 GHz
  coupling = 3 dB
  balance <= 0.6 dB
  phase = 90 +- 3 deg
  isolation >= 20 dB
  return_loss >= 20 dB
}
