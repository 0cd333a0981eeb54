"""Sentinel-1's annotation: calibration, thermal noise, geolocation, bursts and Doppler."""
