"""What people read: figures, the HTML report and the terminal summary."""
