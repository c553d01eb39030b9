"""The calendar: the step between dates, its seasons, and the dates to come."""
