# A hall of polygons. One corner asks for half the gap, and robots keep out of another.
boundary: [[0, 0], [24, 0], [24, 16], [0, 16]]
obstacles:
  - [[9, 6], [13, 5], [14, 9], [10, 10]]
priority:
  - {polygon: [[1, 9], [7, 9], [7, 15], [1, 15]], factor: 2}
keepout:
  - {polygon: [[18, 0], [24, 0], [24, 5], [18, 5]]}
robots: {count: 50, start: holes}
duration: 60
