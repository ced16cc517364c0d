"""The ways to stock one part at one warehouse: what each policy gives, and which is best at given prices."""
