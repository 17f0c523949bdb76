"""What an experiment means: each kind makes a Problem from its data, and draws that data again."""
