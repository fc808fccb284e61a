"""Documents that can be sent, as PDF and as a workbook, in English and French. They take plain data."""
