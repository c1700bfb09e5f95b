stack board { signal top { thickness = 0.5 oz; roughness = 0.74 um }; dielectric { material = "RO3003"; thickness = 0.508 mm +- 5 % }; ground }
diplexer part { low { band = 4.5 .. 5 GHz; insertion_loss <= 1.5 dB; rejection >= 10 dB }; high { band = 9 .. 10 GHz; insertion_loss <= 1.5 dB; rejection >= 10 dB }; return_loss >= 14 dB; topology = comb }
rules shop { etch = +- 15 um }
