# A steel Slinky is tipped over the top step, and walks down the stairs by itself, end over end.

slinky:
  cycles: 86
  radius: 34 mm
  pretension: 0.05 N
  axis: [0, 1, 0]         # Upright,
  origin: [0, 0.8 mm, 0]  # with its lowest wire just above the top tread.
section:
  rectangle: {width: 2.216 mm, thickness: 0.674 mm}
material: {youngs_modulus: 198 GPa, poisson_ratio: 0.29, density: 7850 kg/m^3}
friction: 0.3  # Of the wire on itself.

obstacles:
  - stairs: {edge: [5 cm, 0, 0], rise: 15 cm, run: 13 cm, steps: 8}
    friction: 0.3  # With more, an end that lands on an edge can stay there.

start: tip_over  # A hand carries the top turn over the edge, and lets go.

damping: 0.1 /s
duration: 5.5 s
frame_interval: 20 ms
