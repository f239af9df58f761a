"""Keeping the IRS–AP channel from frame to frame."""
