"""What is done to a home: taking files in, booking and revising days, months, waivers, verifying."""
