"""The types that every part shares: clicks, components, detections and tracks."""
