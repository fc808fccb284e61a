"""The report page, the forecast, the what-if and SQL. None of them books anything."""
