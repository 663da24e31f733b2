"""Twin experiments: what differs between a control and other runs.

`runs` finds and opens each run, `circulation` derives a Veros run's overturning and heat
transport, and `differences` checks that the runs match and subtracts the control.
"""
