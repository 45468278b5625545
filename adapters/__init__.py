"""The adapters connect the twin to the outside world: to a user's files, to controllers, and to storage.

- `files` reads and writes the files that users keep: yards, scenarios, cut lists and logs.
- `wiring` says where each signal lies in a controller's own map, and in what form.
- `links` exchanges those signals with a controller, over Modbus, MQTT, OPC UA or S7, or with a model in an FMU.
- `store` keeps the record of a run, and sends data to InfluxDB.
- `processes` starts other programs, and leaves none of them running.
- `extras` checks that an optional library is installed.
"""
