# Robots that drive to goals by themselves, as with Nav2. One is sent off on other work for a while.
map: ../maps/office.yaml
robots: {count: 12, start: parked, drive: differential, command: goal}
duration: 160
events:
  - {at: 80, send: {robot_4: [2, 2]}}
