"""From users' objects to clean float64 series. Units, dates and validation end here."""
