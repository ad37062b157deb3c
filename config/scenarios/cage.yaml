# A ring of robots around each target. Without `targets`, `holes: k` opens k holes.
boundary: [[0, 0], [20, 0], [20, 14], [0, 14]]
robots: {count: 80}
law: cage
targets: [[6, 6], [14, 8]]
cage_radius: 2.5
duration: 40
