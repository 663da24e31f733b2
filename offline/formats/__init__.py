"""What is in a file: its variables with their attributes. Nothing here decides what they mean."""
