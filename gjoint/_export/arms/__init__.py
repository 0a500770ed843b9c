"""What the programs for industrial arms share. Each maker's language is one module in `formats`."""
