"""Energy expenditure from the rise of CO2 in a closed room."""
