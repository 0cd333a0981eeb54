"""Detection and ranking of dark formations on the sea, which may be oil slicks. docs/slicks.md gives the method.

`detection.detect_slicks` runs the steps in order. They are the three usual ones of the field: dark-spot
segmentation, feature extraction and classification.
"""
