"""The methods that learn the taps' powers: mmse and joint."""
