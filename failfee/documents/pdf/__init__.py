"""A document as a PDF: its text is measured, set on pages, and then drawn."""
