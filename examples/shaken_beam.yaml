# The base of a steel cantilever is shaken at its second mode. DER only.

rod:
  line: {from: [-2.5 mm, 0, 0], to: [302.5 mm, 0, 0], edges: 61}
section:
  tube: {radius: 2 mm, wall: 0.5 mm}
material: {youngs_modulus: 207 GPa, poisson_ratio: 0.3, density: 7850 kg/m^3}

first_end:
  clamp:
    sine: {translation: [0, 0.1 mm, 0], frequency: 246 Hz}
gravity: [0, 0, 0]

contact: false
damping: 60 /s
duration: 0.1 s
frame_interval: 0.25 ms
