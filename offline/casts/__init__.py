"""From the samples in files of any format to clean casts, and from those to one dataset.

`extraction` finds the casts of one file, and `assembly` pads those of all files to one length.
"""
