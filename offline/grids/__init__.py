"""From the files of atlases, analyses and models to one canonical grid."""
