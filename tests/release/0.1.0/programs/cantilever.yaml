# A steel strip, clamped level at one end and left to swing under its own weight. DER only.

rod:
  # The clamp holds the first edge, whose middle is at x = 0.
  points: [
    [-0.01, 0, 0], [0.01, 0, 0], [0.03, 0, 0], [0.05, 0, 0], [0.07, 0, 0], [0.09, 0, 0],
    [0.11, 0, 0], [0.13, 0, 0], [0.15, 0, 0], [0.17, 0, 0], [0.19, 0, 0], [0.21, 0, 0],
    [0.23, 0, 0], [0.25, 0, 0], [0.27, 0, 0], [0.29, 0, 0], [0.31, 0, 0], [0.33, 0, 0],
    [0.35, 0, 0], [0.37, 0, 0], [0.39, 0, 0], [0.41, 0, 0], [0.43, 0, 0], [0.45, 0, 0],
    [0.47, 0, 0], [0.49, 0, 0], [0.51, 0, 0], [0.53, 0, 0], [0.55, 0, 0], [0.57, 0, 0],
    [0.59, 0, 0]
  ]
  width_direction: [0, 0, 1]
section:
  rectangle: {width: 20 mm, thickness: 0.5 mm}
material: {youngs_modulus: 205 GPa, poisson_ratio: 0.29, density: 7850 kg/m^3}

first_end: {clamp: {}}
last_end: {free: {}}
gravity: [0, -9.8, 0]

contact: false
damping: 1 /s
duration: 3 s
frame_interval: 10 ms
