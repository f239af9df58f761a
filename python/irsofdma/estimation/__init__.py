"""SiUCE, SeUCE and joint estimation, and their errors in theory."""
