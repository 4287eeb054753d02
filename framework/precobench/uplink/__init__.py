"""What the base station hears on the uplink, and what it makes of it."""
