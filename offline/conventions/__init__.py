"""What a file's variables mean, for grids and casts alike.

`interpretation.interpret` is the way in. It applies the usual names, the units, each model's
conventions and the quality flags to what a format has listed.
"""
