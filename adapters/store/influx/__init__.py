"""This package sends points to InfluxDB 1.x, 2.x or 3.

`address` parses the database's URL, and `lines` writes points in InfluxDB's line protocol. `database` sends the
lines to a server, and `delivery` reports how many arrived.
"""
