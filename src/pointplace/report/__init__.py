"""Private. Tables, plots and pages."""
