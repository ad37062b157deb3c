# Differential drive with noisy, late and lost messages, from start positions in a table.
map: ../maps/office.yaml
robots:
  positions: turtlebots.csv
  radius: 0.15
  max_speed: 0.26
  drive: differential
  overrides:
    tb5: {radius: 0.2, max_speed: 0.3}
sensing_radius: 6
duration: 200
simulator: {pose_noise: 0.02, yaw_noise: 0.02, latency: 0.15, dropout: 0.1, slip: 0.05}
