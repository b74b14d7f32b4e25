# The paper's second test: 40 turns, held at the top and let fall from the closed stack.

slinky: {cycles: 40, radius: 33 mm}
section:
  rectangle: {width: 2 mm, thickness: 0.677632 mm}
  torsion_constant: polar
material: {youngs_modulus: 69 GPa, poisson_ratio: 0.5, density: 9000 kg/m^3}

first_end: {clamp: {}}
last_end: {free: {}}
gravity: [9.8, 0, 0]  # Along the axis.

contact: true
damping: 0.5 /s
duration: 2.5 s
frame_interval: 10 ms
