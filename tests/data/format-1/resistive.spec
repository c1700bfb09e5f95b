# A resistive coupler that taps a digital pulse and keeps its shape, flat top included.
stack ceramic {
  ground
  dielectric { material = "alumina"; thickness = 0.635 mm }
  signal inner { thickness = 5 um; film = 50 ohm/sq +- 5 % }
  dielectric { material = "alumina"; thickness = 0.635 mm }
  ground
}

rules thin_film { min_width = 25 um; min_gap = 25 um; etch = +- 5 um }

coupler tap {
  topology = resistive
  pulse { duration = 0.5 ns; rise = 0.05 ns }
  coupling = 20 +- 0.2 dB
  fidelity >= 0.985
  pulse_directivity >= 7.6 dB
  length <= 110 mm
}
