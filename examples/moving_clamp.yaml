# A hanging Slinky whose top is flicked sideways and tilted. The wave runs down and comes back.

slinky: {cycles: 40, radius: 33 mm}
section:
  rectangle: {width: 2 mm, thickness: 0.677632 mm}
  torsion_constant: polar
material: {youngs_modulus: 69 GPa, poisson_ratio: 0.5, density: 9000 kg/m^3}

first_end:
  clamp:
    keyframes:  # Relative to where it starts.
      - {time: 0.2 s, translation: [0, 6 cm, 0], rotation: [0, 0, -10 deg]}
      - {time: 0.5 s, translation: [0, -6 cm, 0], rotation: [0, 0, 10 deg]}
      - {time: 0.7 s}
last_end: {free: {}}
start: {equilibrium: true}
gravity: [9.8, 0, 0]  # Along the axis.

contact: true
damping: 0.5 /s
duration: 2.5 s
frame_interval: 10 ms
