"""What each USRP can do, and setting and following its time."""
