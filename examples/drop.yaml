# A hanging Slinky is let go. Its bottom stays where it is until the collapsing top arrives.

slinky: {cycles: 60, radius: 33 mm}
section:
  rectangle: {width: 2 mm, thickness: 0.677632 mm}
  torsion_constant: polar
material: {youngs_modulus: 69 GPa, poisson_ratio: 0.5, density: 9000 kg/m^3}

first_end: {clamp: {release_at: 0}}
last_end: {free: {}}
start: {equilibrium: true}
gravity: [9.8, 0, 0]  # Along the axis.

contact: true
duration: 0.3 s
frame_interval: 2 ms
