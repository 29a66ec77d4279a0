"""Results for people: tables, JSON reports and pictures."""
