"""How much is read before a file is refused. Each limit is far above real use; docs/inputs.md lists them."""

MB = 2**20
GB = 2**30

FILE_BYTES = 32 * GB
"""A file, and also what it unpacks to: 20 million rows in UTF-16 are about 7 GB."""
UNPACK_RATIO = 500
FREELY_UNPACKED_BYTES = 64 * MB
"""Real extracts shrink some 5 to 50 times. Below this size the ratio is not looked at."""
WHOLE_BYTES = 512 * MB
"""What must be held in memory at once: a workbook, its texts, or a zip or Parquet file in an archive."""
SHEET_CELLS = 40_000_000
"""The rectangle from A1 to a sheet's last row and column, which the workbook library holds in memory."""
SPARSE_SHEET_CELLS = 4_000_000
"""The same, for a sheet in which less than one cell in twenty is filled."""
JSON_BYTES = 32 * MB
ARCHIVE_MEMBERS = 10_000
ARCHIVE_DEPTH = 3
ROWS = 500_000_000
"""In Parquet, where a few bytes can stand for any number of rows."""
COLUMNS = 1_000
ROW_BYTES = 1 * MB
FIELD_CHARACTERS = 1_000
CODE_CHARACTERS = 32
TITLE_ROWS = 200
KEPT_PROBLEMS = 100_000

BLOCK_BYTES = 14 * MB
BATCH_CELLS = 2_700_000
"""Rows are handled in batches of about this size, so memory does not grow with the file."""
