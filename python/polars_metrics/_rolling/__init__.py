"""Rolling validation: cuts observations into windows, and runs forecasters on them."""
