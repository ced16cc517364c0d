"""The street map beneath the layers. It is the program's only use of the network, and is off until asked for."""
