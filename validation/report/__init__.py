"""The validation report.

document  the page: the advice, the figure, and the tables folded below them
advice    which closure to choose and why, with its numbers taken from the scores
sections  which tables there are, in what order, and what each one shows
accuracy  the one table that sums up the main closures
scores    the tables of every model against the evidence
runs      the tables of our simulations
figures   the figures
numbers   how a number is written
"""
