# A rubber cord is dropped across a fixed drum, where friction holds its uneven ends. DER only.

rod:
  line: {from: [-28 cm, 6 cm, 0], to: [32 cm, 6 cm, 0], edges: 100}
section:
  circle: {radius: 2 mm}
material: {youngs_modulus: 2 MPa, poisson_ratio: 0.48, density: 1100 kg/m^3}

obstacles:
  - cylinder: {axis: [0, 0, 1], radius: 5 cm, length: 20 cm}
    friction: 0.4

damping: 4 /s
duration: 1.5 s
frame_interval: 10 ms
