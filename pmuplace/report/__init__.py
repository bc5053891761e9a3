"""Results for people: terminal tables, explanations, plots, the HTML page and exports."""
