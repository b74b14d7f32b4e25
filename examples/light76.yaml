# The paper's third test: the training case at half the density.

slinky: {cycles: 76, radius: 33 mm}
section:
  rectangle: {width: 2 mm, thickness: 0.677632 mm}
  torsion_constant: polar
material: {youngs_modulus: 69 GPa, poisson_ratio: 0.5, density: 4500 kg/m^3}

first_end: {clamp: {}}
last_end: {clamp: {}}
start: {span: 35 cm}
gravity: [0, -9.8, 0]

contact: true
damping: 0.5 /s
duration: 2.5 s
frame_interval: 10 ms
