"""The colours that every document shares with the report."""

INK = "#16283c"
PAPER = "#ffffff"
MUTED = "#566474"
RULE = "#dde2e8"
SHADE = "#f4f6f9"
ALERT = "#fdf0d5"
ALERT_INK = "#7a4800"
