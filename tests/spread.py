"""Seeded random coupler specs over stacks, bands, couplings and impedances."""

import random


def random_spec(seed):
    pick = random.Random(seed)
    material = pick.choice(["RO4003C", "RT5880", "RO3010", "FR-4", "I-Tera MT40", "alumina"])
    outer = pick.choice([0.254, 0.508, 0.762, 1.524])
    foil = f"thickness = {pick.choice([0.5, 1])} oz; roughness = {pick.choice([0.37, 1.16])} um"

    def sheet(thickness, name=material):
        return f'dielectric {{ material = "{name}"; thickness = {thickness} mm }}'

    layers = [sheet(outer), f"signal a {{ {foil} }}"]
    if broadside := pick.random() < 0.5:
        layers += [sheet(pick.choice([0.1, 0.127, 0.254]), pick.choice([material] * 3 + ["RO3003"]))]
        layers += [f"signal b {{ {foil} }}"]
    layers.append(sheet(outer * pick.choice([1, 1, 1, 2])))
    low = round(10 ** pick.uniform(-0.6, 0.7), 2)
    coupling = pick.choice([3.2, 6, 10, 20] if broadside else [10, 15, 20, 30])
    topology = pick.choice(["auto", "auto", "auto", "stepped", "tapered", "tandem" if broadside else "uniform"])
    stack = "\n  ".join(["ground", *layers, "ground"])
    return f"""stack board {{
  {stack}
}}
coupler part {{
  topology = {topology}
  band = {low} .. {low * pick.choice([1.1, 1.5, 2, 3, 5]):.4g} GHz
  impedance = {pick.choice([50, 50, 50, 75, 35])} ohm
  coupling = {coupling} +- {pick.choice([0.3, 0.5, 1])} dB
  directivity >= {pick.choice([12, 18])} dB
}}
"""
