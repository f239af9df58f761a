"""Choosing the reflection and the users' carriers."""
