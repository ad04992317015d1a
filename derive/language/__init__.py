"""What every author is handed: gains, signals, states, a domain and claims."""
