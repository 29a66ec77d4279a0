"""The files that clicks come in. Each reader adds what it finds to a `ClickBook`."""
