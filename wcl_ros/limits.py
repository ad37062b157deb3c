"""The largest inputs that are accepted. Anything beyond is refused before it is loaded."""

MAP_CELLS = 100_000_000
FLOOR_WIDTH = 20_000.0  # metres
ROBOTS = 20_000
POINTS = 200_000
COORDINATE = 1e15  # in any unit: what lies beyond is a mark for missing data
TEXT_BYTES = 16_000_000
WORKBOOK_BYTES = 200_000_000  # unpacked
YAML_BYTES = 2_000_000
YAML_DEPTH = 20
YAML_NODES = 500_000  # with aliases expanded
