"""The closures against the evidence.

evidence   what is known of kT and kS: measurements, observed steps, and simulations
skill      each model's error on each piece of evidence, and their scores
advice     the facts behind the preset "recommended"
ranges     how much of the evidence the range of `ddmix.uncertainty` holds
fit        the fit behind ``dns_fit``
thickness  the thickness models against observed layers
papers     our simulations beside the papers' own, where the cases are the same
checks     comparisons whose answers are known, and must pass
"""
