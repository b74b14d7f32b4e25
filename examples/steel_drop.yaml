# The steel Slinky whose fall Cross and Wheatland filmed (Am. J. Phys. 80, 1051, 2012).

# Its ten closed turns at the bottom give the pre-tension. For ESNN, train a model first:
# slinky train examples/steel_drop.yaml --auto --name steel
slinky: {cycles: 86, radius: 34 mm, pretension: 0.246 N}
section:
  rectangle: {width: 2.216 mm, thickness: 0.674 mm}
material: {youngs_modulus: 205 GPa, poisson_ratio: 0.29, density: 7850 kg/m^3}

first_end: {clamp: {release_at: 0}}
last_end: {free: {}}
start: {equilibrium: true}
gravity: [9.8, 0, 0]  # Along the axis.

contact: true
duration: 0.32 s
frame_interval: 2 ms
