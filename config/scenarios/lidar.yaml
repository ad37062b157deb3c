# Robots with scanners, among people and things that are not on the map.
boundary: [[0, 0], [22, 0], [22, 12], [0, 12]]
obstacles:
  - [[14, 0], [14.2, 0], [14.2, 2], [14, 2]]
  - [[14, 3.2], [14.2, 3.2], [14.2, 9], [14, 9]]
  - [[14, 10.2], [14.2, 10.2], [14.2, 12], [14, 12]]
robots: {count: 12, start: parked, drive: differential}
simulator: {lidar_range: 8}
unmapped:
  - {polygon: [[5, 5], [6.6, 5], [6.6, 6.2], [5, 6.2]]}                        # a pallet
  - {polygon: [[16, 6], [17.2, 6], [17.2, 8], [16, 8]], from: 10}              # a delivery
  - {polygon: [[14, 2], [14.2, 2], [14.2, 3.2], [14, 3.2]]}                    # a shut door
  - {polygon: [[9, 8], [10.2, 8], [10.2, 9], [9, 9]], until: 50}               # a cart
people:
  - {path: [[1, 3], [12, 3.5]], speed: 1.0}
  - {path: [[12, 1], [12, 9.6], [20, 9.6]], speed: 0.8}
duration: 100
