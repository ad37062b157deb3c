"""Position tables: a name, x, y and yaw a row, as spreadsheets and people write them."""

from wcl_ros.files.table.options import TableOptions
from wcl_ros.files.table.reader import Table, read_table

__all__ = ['Table', 'TableOptions', 'read_table']
