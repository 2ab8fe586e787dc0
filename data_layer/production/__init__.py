"""What was made, and how well: OEE, coil records, lots and deliveries."""
