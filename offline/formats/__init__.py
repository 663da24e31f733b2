"""What is in a file: its variables with CF attributes, read on demand.

Nothing here decides what a variable is for. `contents` has what every format returns, and `files`
the list of formats.
"""
