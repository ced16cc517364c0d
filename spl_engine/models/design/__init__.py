"""Which sites, who is served from where, and how much stock (Gzara, Nematollahi and Dasci, 2013)."""
