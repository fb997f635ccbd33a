"""Reading time labels as an axis of periods."""
