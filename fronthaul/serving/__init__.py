"""What both daemons need to serve HTTP: a socket, connection limits, tokens and errors."""
