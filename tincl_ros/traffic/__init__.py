"""All vehicles at one stamp, and the channels computed from them."""
