# A compression spring of 6.5 turns is pressed by 20 N on a slider. With its outer half turns held,
# the handbook gives a rate of 7.07 N/mm, and a shear stress of 8FD/πd³ = 102 MPa.

slinky: {turns: 6.5, radius: 8 mm, pitch: 5 mm}
section:
  circle: {radius: 1 mm}
material: {youngs_modulus: 207 GPa, poisson_ratio: 0.3, density: 7850 kg/m^3}

first_end: clamp
last_end:
  slider: {axis: [1, 0, 0]}
loads:
  - force: [-20 N, 0, 0]
gravity: [0, 0, 0]

start: {equilibrium: true}
