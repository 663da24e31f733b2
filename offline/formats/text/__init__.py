"""The formats of text, and what they share.

A format is a module with two functions. ``matches(lines)`` tells whether a file is of the format.
``read(file)`` takes a `file.TextFile`, and yields a `Contents` for each table in it. `itp` is a
short example. `formats.files.TEXT_FORMATS` lists the modules.
"""
