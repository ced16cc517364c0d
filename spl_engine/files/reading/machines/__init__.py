"""The machines that customers have, and what is in them: the installed base and the bill."""
